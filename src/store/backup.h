/* state.dir as a gzipped tar file, without the admin token. A restore is only staged by the
 * command, and carried out by the daemon when it next starts: so the files get the daemon's own
 * user, and the daemon that is running cannot save over them. */
#ifndef INKLING_STORE_BACKUP_H
#define INKLING_STORE_BACKUP_H

#include "base/error.h"
#include "config/settings.h"

/* The file appears whole or not at all, and only its owner can read it. */
bool backup_write(const char *folder, const char *path, struct error *error);

/* Checks that the daemon could load the backup, and leaves a copy in state.dir. */
bool backup_stage(const struct settings *settings, const char *path, struct error *error);

/* Carries out a staged restore, if there is one. The caller holds the folder's lock. */
bool backup_apply(const char *folder, struct error *error);

#endif
