/* How Squid shows requests and replies to inkling, by ICAP or eCAP, beside the operator's services.
 */
#ifndef INKLING_SQUID_SNIPPET_ADAPTATION_H
#define INKLING_SQUID_SNIPPET_ADAPTATION_H

#include "squid/survey/survey.h"

void snippet_adaptation(struct buffer *out, const struct survey *survey);

#endif
