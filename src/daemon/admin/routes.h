/* The pages of the admin port. Whatever shows URLs or changes state needs the token. */
#ifndef INKLING_DAEMON_ADMIN_ROUTES_H
#define INKLING_DAEMON_ADMIN_ROUTES_H

#include "daemon/admin/inquiries.h"
#include "daemon/core.h"
#include "daemon/record/history.h"
#include "daemon/record/outcomes.h"

#include <event2/http.h>

/* What the pages are made from. The server owns all but the core. */
struct backing {
    struct core *core;
    struct inquiries *inquiries;
    struct history *history;
    struct outcomes *outcomes;
};

struct route {
    const char *path;
    enum evhttp_cmd_type method; /* GET stands for HEAD too */
    bool needs_token;
    void (*handle)(const struct backing *backing, struct evhttp_request *request);
};

/* Ends with a NULL path. */
extern const struct route routes[];

#endif
