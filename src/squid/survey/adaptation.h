/* The part of a survey that concerns ICAP and eCAP. */
#ifndef INKLING_SQUID_SURVEY_ADAPTATION_H
#define INKLING_SQUID_SURVEY_ADAPTATION_H

#include "squid/survey/findings.h"

void survey_adaptation(struct survey *survey);

#endif
