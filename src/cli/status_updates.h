/* The part of `inkling status` about package updates. */
#ifndef INKLING_CLI_STATUS_UPDATES_H
#define INKLING_CLI_STATUS_UPDATES_H

#include "cli/remote.h"

/* Prints nothing at a site that takes no packages. The repositories are named only to one who can
 * read the admin token. */
void status_print_updates(const struct settings *settings, const json_t *status);

#endif
