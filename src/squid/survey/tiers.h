/* The part of a survey that concerns a long-term Squid behind this one. */
#ifndef INKLING_SQUID_SURVEY_TIERS_H
#define INKLING_SQUID_SURVEY_TIERS_H

#include "squid/survey/findings.h"

void survey_tiers(struct survey *survey);

#endif
