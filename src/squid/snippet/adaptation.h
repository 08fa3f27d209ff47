/* How Squid shows requests and replies to inkling, by ICAP or eCAP, beside the operator's services.
 */
#ifndef INKLING_SQUID_SNIPPET_ADAPTATION_H
#define INKLING_SQUID_SNIPPET_ADAPTATION_H

#include "squid/survey/survey.h"

/* Prefixes of the names under which the snippet runs the operator's services. */
#define ALIAS_FOR_PREFETCHES "inkling_via_"
#define ALIAS_FOR_USERS "inkling_and_"

void snippet_adaptation(struct buffer *out, const struct survey *survey);

#endif
