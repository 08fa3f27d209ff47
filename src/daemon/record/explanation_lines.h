/* An answer of /explain in words, for `inkling explain` and the dashboard alike. */
#ifndef INKLING_DAEMON_RECORD_EXPLANATION_LINES_H
#define INKLING_DAEMON_RECORD_EXPLANATION_LINES_H

#include <jansson.h>

/* Adds `lines`: each has a title, and a text that may hold line breaks. */
void explanation_add_lines(json_t *explanation);

#endif
