/* The lines that connect adds to the operator's files. Each carries a mark, so that disconnect can
 * take them out again whatever else has changed, with no record but the file. */
#ifndef INKLING_SQUID_CONNECT_MARKS_H
#define INKLING_SQUID_CONNECT_MARKS_H

#include "squid/connect/changes.h"

#define MARK "# added by inkling connect"

/* Adds `lines` above line `number`, or at the end if the file is shorter. They get the file's own
 * line ending and, but for an include, `mark` after them. An include has it on the line above. */
bool marks_add(struct change *file, unsigned number, struct span lines, const char *mark,
               struct error *error);

void marks_remove(struct change *file, const char *mark, bool keep_include);

/* Whether one of its first comments has this phrase, in any case. */
bool marks_heading_says(const struct change *file, const char *phrase);

/* Whether the text has nothing but comments. */
bool marks_is_blank(struct span text);

#endif
