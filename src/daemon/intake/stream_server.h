/* The connections of one TCP service, and their limits; a protocol supplies the meaning. All
 * connections share one input and one output buffer. A connection holds memory of its own only
 * for an incomplete message, or for output that its peer has not read; in that case nothing more
 * is read from it. Idle connections stay for as long as the peer likes. */
#ifndef INKLING_DAEMON_INTAKE_STREAM_SERVER_H
#define INKLING_DAEMON_INTAKE_STREAM_SERVER_H

#include "base/address.h"
#include "base/buffer.h"
#include "base/error.h"
#include "config/counters.h"

struct event_base;
struct stream_server;

enum {
    STREAM_KEPT_BYTES = 2 /* of withheld output, while the rest trickles out */
};

enum stream_state {
    STREAM_IDLE,    /* between messages, unless input was left */
    STREAM_BUSY,    /* within a message */
    STREAM_CLOSING, /* send the output, then close */
};

struct stream_turn {
    void *session; /* the protocol's state for this connection, zeroed at first */
    char *input;   /* may be changed in place */
    size_t input_length;
    size_t taken; /* set by the protocol, which also bounds the rest; that is offered again */
    struct buffer *output;
    bool withheld; /* set by the protocol: the output waits until `may_send` allows it */
};

struct stream_service {
    enum stream_state (*serve)(void *context, struct stream_turn *turn);
    void (*closed)(void *context, void *session); /* may be NULL */
    /* It must say yes within seconds, and may then change the last STREAM_KEPT_BYTES. */
    bool (*may_send)(void *context, void *session, struct buffer *output);
    void *context;
    size_t session_size;

    const char *setting; /* the name of the setting that gave `endpoints` */
    struct endpoints endpoints;
    struct networks allowed;
    size_t most_connections;
    uint64_t most_buffered_bytes;
    int64_t stall_timeout_ms;

    struct counters *counters;
    struct {
        enum counter accepted, connections, refused_peers, over_limit, no_descriptor, stalled,
            evicted;
    } count;
};

/* `service` is copied; its context and counters must outlive the server. NULL on failure. */
struct stream_server *stream_server_new(struct event_base *base,
                                        const struct stream_service *service, struct error *error);

/* Stops accepting. True once no connection is within a message. */
bool stream_server_drain(struct stream_server *server);
void stream_server_free(struct stream_server *server);

#endif
