/* Writes the whole squid.conf of the long-term Squid, from a survey of the front one that found
 * no obstacle. */
#ifndef INKLING_SQUID_LONG_TERM_H
#define INKLING_SQUID_LONG_TERM_H

#include "squid/survey/survey.h"

/* What it calls itself in X-Cache and Cache-Status. */
#define LONG_TERM_NAME "inkling-long-term"

void long_term_write(struct buffer *out, const struct survey *survey);

#endif
