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

/* The configuration management tool that the file's first comments say it belongs to, or NULL. */
const char *marks_manager(const struct change *file);

/* Whether it belongs to such a tool, or its first comments say not to edit it. */
bool marks_forbid_edits(const struct change *file);

/* For such a file, words what marks_add() would have done, without a full stop. */
void marks_redirect(struct buffer *out, const struct change *file, unsigned number,
                    struct span lines);

/* Whether the text has nothing but comments. */
bool marks_is_blank(struct span text);

#endif
