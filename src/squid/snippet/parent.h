/* The route through the long-term Squid, for tier.layout = two. */
#ifndef INKLING_SQUID_SNIPPET_PARENT_H
#define INKLING_SQUID_SNIPPET_PARENT_H

#include "squid/survey/survey.h"

void snippet_parent(struct buffer *out, const struct survey *survey);

#endif
