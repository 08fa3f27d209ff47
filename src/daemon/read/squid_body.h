/* A GET through Squid's prefetch port, whose body is pulled. It blocks, so it is for the readers'
 * threads alone. */
#ifndef INKLING_DAEMON_READ_SQUID_BODY_H
#define INKLING_DAEMON_READ_SQUID_BODY_H

#include "base/buffer.h"
#include "base/event.h"

#include <curl/curl.h>
#include <stdatomic.h>

/* The caller sets the first three fields, and zeroes the rest. */
struct squid_body {
    CURLM *connections; /* the calling thread's */
    CURL *handle;       /* not owned; see transfers_handle() */
    const atomic_bool *stopping;

    struct buffer head;
    struct reply_facts facts; /* without the links */
    struct buffer bytes;
    uint64_t received_bytes;
    CURLcode result;
    bool ended;
    bool paused;
};

/* Waits for the reply's head. `facts.status` stays 0 if none comes. */
void squid_body_open(struct squid_body *body);
void squid_body_close(struct squid_body *body);

/* See body_source. */
bool squid_body_next(struct squid_body *body, struct span *bytes);

#endif
