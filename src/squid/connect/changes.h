/* Changes to files, worked out in memory, that are then made all or not at all. A zeroed struct is
 * an empty set, and changes_free() releases all that it points to. */
#ifndef INKLING_SQUID_CONNECT_CHANGES_H
#define INKLING_SQUID_CONNECT_CHANGES_H

#include "squid/conf.h"

#include <sys/stat.h>

struct change {
    struct change *next;
    char *path;
    struct buffer before;
    struct buffer after;
    struct stat status; /* its mode and owner, or those for a new file */
    bool existed;
    bool exists;
    bool is_backup;
    bool is_made;     /* on disk, perhaps in part */
    bool made_folder; /* for it */
};

struct changes {
    struct change *first;
};

/* The change to this file, at first none. NULL if the file is there but cannot be read. */
struct change *changes_open(struct changes *changes, const char *path, struct error *error);
void changes_free(struct changes *changes);

void change_set(struct change *change, struct span text);
void change_remove(struct change *change);
bool change_differs(const struct change *change);
bool changes_differ(const struct changes *changes);

/* Reads squid.conf as it would be, in place of what `conf` held. */
bool changes_read_conf(const struct changes *changes, struct squid_conf *conf, const char *path,
                       struct error *error);

/* Appends a unified diff, without the backups. */
void changes_show(const struct changes *changes, struct buffer *diff);

/* Fails if a file is no longer as it was read. After a failure, call changes_undo(). */
bool changes_make(struct changes *changes, struct error *error);

/* Puts back what has been made, as far as it can. */
bool changes_undo(struct changes *changes, struct error *error);

#endif
