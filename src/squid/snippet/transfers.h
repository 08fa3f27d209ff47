/* What Squid stores of a prefetch, who may join one under way, and what Squid tells inkling of it.
 */
#ifndef INKLING_SQUID_SNIPPET_TRANSFERS_H
#define INKLING_SQUID_SNIPPET_TRANSFERS_H

#include "squid/survey/survey.h"

void snippet_transfers(struct buffer *out, const struct survey *survey);

#endif
