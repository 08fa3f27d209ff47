/* The operator's rules on destinations, as rules for prefetches. */
#ifndef INKLING_SQUID_SNIPPET_DENIALS_H
#define INKLING_SQUID_SNIPPET_DENIALS_H

#include "squid/survey/survey.h"

/* `gate` is the list that they go into, such as http_access. */
void snippet_denials(struct buffer *out, const struct survey *survey, const char *gate);

#endif
