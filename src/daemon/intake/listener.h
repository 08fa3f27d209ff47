/* Listening sockets that accept only configured peers. */
#ifndef INKLING_DAEMON_INTAKE_LISTENER_H
#define INKLING_DAEMON_INTAKE_LISTENER_H

#include "base/address.h"
#include "base/error.h"

struct event_base;
struct listener;

/* Returns a non-blocking listening socket, which the caller closes, or -1. `setting` names the
 * setting in the error. */
int listener_open(const struct endpoint *endpoint, const char *setting, struct error *error);

enum listener_refusal {
    REFUSAL_PEER,          /* it came from outside the allowed networks */
    REFUSAL_NO_DESCRIPTOR, /* the process or the system has run out */
};

struct listener_handler {
    /* Takes over a non-blocking socket. */
    void (*accepted)(void *context, int descriptor);
    void (*refused)(void *context, enum listener_refusal reason);
    void *context;
};

/* Accepts on every endpoint. The arguments are copied, but for `base`. NULL on failure. */
struct listener *listener_new(struct event_base *base, const struct endpoints *endpoints,
                              const struct networks *allowed, const char *setting,
                              const struct listener_handler *handler, struct error *error);
void listener_free(struct listener *listener);

#endif
