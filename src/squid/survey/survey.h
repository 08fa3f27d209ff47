/* Runs every check on the operator's squid.conf. */
#ifndef INKLING_SQUID_SURVEY_SURVEY_H
#define INKLING_SQUID_SURVEY_SURVEY_H

#include "squid/survey/findings.h"

/* False if there are obstacles. */
bool survey_take(struct survey *survey, const struct settings *settings,
                 const struct squid_conf *conf);
void survey_free(struct survey *survey);

#endif
