/* Runs every check on the operator's squid.conf. */
#ifndef INKLING_SQUID_SURVEY_SURVEY_H
#define INKLING_SQUID_SURVEY_SURVEY_H

#include "squid/survey/findings.h"

/* False if there are obstacles. */
bool survey_take(struct survey *survey, const struct settings *settings,
                 const struct squid_conf *conf);
void survey_free(struct survey *survey);

/* The line of the main file above which an include of the snippet belongs. NULL means the top. */
const struct directive *survey_include_place(const struct squid_conf *conf);

/* Logs the trouble and the fix, as a warning or as an error. */
void finding_log(const struct finding *finding, bool is_error);

#endif
