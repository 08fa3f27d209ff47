/* Answers that take a walk through the model. Each is worked out in short slices, between which
 * the loop serves Squid, and in which the model may have changed. */
#ifndef INKLING_DAEMON_ADMIN_INQUIRIES_H
#define INKLING_DAEMON_ADMIN_INQUIRIES_H

#include <event2/http.h>
#include <jansson.h>
#include <stdbool.h>

enum {
    INQUIRY_SLICE_SLOTS = 4096 /* of a table: well under a millisecond's worth */
};

/* The first member of a block from the heap. */
struct inquiry {
    bool (*step)(struct inquiry *inquiry);    /* true once the answer is whole */
    void (*release)(struct inquiry *inquiry); /* frees what the block points to; may be NULL */
    json_t *document;
    const char *absence; /* if set, the answer is 404 for this reason */
};

struct inquiries;

struct inquiries *inquiries_new(struct event_base *base);

/* Call it before the server is freed. */
void inquiries_free(struct inquiries *inquiries);

/* Takes over the inquiry, and answers the request in time. */
void inquiries_add(struct inquiries *inquiries, struct evhttp_request *request,
                   struct inquiry *inquiry);

/* Drops the inquiry of a connection that is closing, if it has one. */
void inquiries_note_closing(struct inquiries *inquiries,
                            const struct evhttp_connection *connection);

#endif
