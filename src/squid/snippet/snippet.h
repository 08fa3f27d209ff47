/* Writes the file that squid.conf includes, from a survey that found no obstacle. Each other module
 * here writes one part of it. Every function appends to `out`. */
#ifndef INKLING_SQUID_SNIPPET_SNIPPET_H
#define INKLING_SQUID_SNIPPET_SNIPPET_H

#include "squid/survey/survey.h"

/* A line of the heading, before the version. */
#define SNIPPET_MARK "# Written by inkling "

/* The heading lists the warnings that were given with the snippet, by finding_hash(), so that a
 * later one can be told from them. */
#define SNIPPET_WARNINGS "# Warnings that were given with it, if any:"
#define SNIPPET_WARNING_LINE "#   warning %08x\n"

void snippet_write(struct buffer *out, const struct survey *given);

#endif
