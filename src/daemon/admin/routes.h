/* The pages of the admin port. Whatever shows URLs or changes state needs the token. */
#ifndef INKLING_DAEMON_ADMIN_ROUTES_H
#define INKLING_DAEMON_ADMIN_ROUTES_H

#include "daemon/admin/backing.h"

struct route {
    const char *path;
    enum evhttp_cmd_type method; /* GET stands for HEAD too */
    bool needs_token;
    void (*handle)(const struct backing *backing, struct evhttp_request *request);
};

/* Ends with a NULL path. */
extern const struct route routes[];

#endif
