/* What the two plans share. */
#ifndef INKLING_SQUID_CONNECT_INSIDE_H
#define INKLING_SQUID_CONNECT_INSIDE_H

#include "squid/connect/connection.h"

#define BACKUP_SUFFIX ".backup"

/* Brings plan->conf up to date with the changes so far. */
bool connection_read_conf(struct connection *plan, struct error *error);

/* Whether the text is a snippet of any release, or what disconnect leaves of one. */
bool connection_is_snippet(struct span text);

/* As marks_add(). For a file that forbids edits it fails, and tells the operator what to add. */
bool connection_add_lines(struct change *file, unsigned number, struct span lines, const char *mark,
                          struct error *error);

/* The change to the backup of a file, or NULL on failure. */
struct change *connection_backup_of(struct connection *plan, const struct change *file,
                                    struct error *error);

/* The mark on this Squid's lines in the settings file. The caller frees it. */
char *connection_settings_mark(const struct connection *plan);

/* Moves each of our ports that is taken, in plan->settings and in the settings file. */
bool connection_move_ports(struct connection *plan, struct error *error);

#endif
