/* What the admin port's routes share. */
#ifndef INKLING_DAEMON_ADMIN_BACKING_H
#define INKLING_DAEMON_ADMIN_BACKING_H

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

/* A value from the query, or "". The caller frees it. */
char *parameter(struct evhttp_request *request, const char *name);

/* The Squid that the request is about. If there is none, the request has been answered. */
struct per_squid *squid_for(const struct backing *backing, struct evhttp_request *request);

#endif
