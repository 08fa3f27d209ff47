/* What the operator has asked of a job, as the admin port takes it and as its file holds it. */
#ifndef INKLING_DAEMON_JOBS_ORDER_H
#define INKLING_DAEMON_JOBS_ORDER_H

#include "base/error.h"
#include "base/span.h"

#include <jansson.h>

struct rendition_choice {
    enum {
        RENDITION_HIGHEST,
        RENDITION_LOWEST,
        RENDITION_ALL,
        RENDITION_HEIGHT,    /* the highest with at most so many lines */
        RENDITION_BANDWIDTH, /* or bits a second */
    } rule;
    double most;
};

struct job_order {
    char name[256];
    char rendition_text[32];
    struct rendition_choice rendition;
    int64_t by_s; /* Unix time; 0 for none */
    int64_t keep_s;
    uint64_t max_bytes; /* 0 until the daemon has chosen */
    bool follow;
    bool now;
    bool dry_run;
};

/* Other members of the document are passed over. */
bool job_order_read(const json_t *document, struct job_order *order, struct error *error);

/* A new document, which job_order_read() reads back. */
json_t *job_order_document(const struct job_order *order);

/* Whether its objects are pinned. Such a job is saved; any other ends with its command. */
static inline bool job_order_keeps(const struct job_order *order)
{
    return (order->by_s || order->keep_s) && !order->dry_run;
}

#endif
