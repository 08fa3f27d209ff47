/* The dashboard's files, from web/, built into the program. */
#ifndef INKLING_DAEMON_ADMIN_DASHBOARD_H
#define INKLING_DAEMON_ADMIN_DASHBOARD_H

#include "base/span.h"

struct asset {
    const char *type;
    struct span content;
};

/* The page itself for any path that names no other file. */
struct asset dashboard_asset(const char *path);

#endif
