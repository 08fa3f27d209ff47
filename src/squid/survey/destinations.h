/* Finds the rules that deny a destination to every user, wherever they stand. The snippet lets
 * prefetches in before most of them, so it has to repeat them. */
#ifndef INKLING_SQUID_SURVEY_DESTINATIONS_H
#define INKLING_SQUID_SURVEY_DESTINATIONS_H

#include "squid/survey/findings.h"

void survey_destinations(struct survey *survey);

/* Whether a term of a binding's rule is one to repeat: it tells destinations apart. */
bool destinations_term_binds(const struct survey *survey, enum binding_list list, const char *term);

#endif
