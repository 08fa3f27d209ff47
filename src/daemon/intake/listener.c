#include "daemon/intake/listener.h"

#include "base/alloc.h"
#include "base/socket_address.h"
#include "base/system/hosts.h"

#include <errno.h>
#include <event2/event.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    ACCEPTS_PER_TURN = 64, /* so that a flood of connections cannot starve those that are open */
    PAUSE_US = 100000,
};

struct listener {
    struct listener_handler handler;
    struct networks allowed;
    struct event **sockets;
    size_t socket_count;
    struct event *pause;
    int spare; /* a descriptor held back, with which to refuse a peer when none is left */
};

static bool switch_on(int descriptor, int level, int option)
{
    int on = 1;
    return setsockopt(descriptor, level, option, &on, sizeof on) == 0;
}

int listener_open(const struct endpoint *endpoint, const char *setting, struct error *error)
{
    struct endpoint place;
    if (!hosts_place(endpoint, &place, error)) {
        error_set(error, "%s: %s", setting, error->text);
        return -1;
    }
    union socket_address local;
    socklen_t size = socket_address_set(&local, &place);
    bool is_v4 = address_is_v4(&place.address);
    /* Accepted sockets inherit the options. Keep-alives clear away idle peers that have died. */
    int descriptor = socket(local.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor >= 0 && switch_on(descriptor, SOL_SOCKET, SO_REUSEADDR) &&
        switch_on(descriptor, SOL_SOCKET, SO_KEEPALIVE) &&
        switch_on(descriptor, IPPROTO_TCP, TCP_NODELAY) &&
        (is_v4 || switch_on(descriptor, IPPROTO_IPV6, IPV6_V6ONLY)) &&
        bind(descriptor, &local.any, size) == 0 && listen(descriptor, SOMAXCONN) == 0)
        return descriptor;
    const char *reason = strerror(errno);
    error_set(error, "%s: cannot listen on %s: %s", setting, endpoint_format(endpoint).text,
              reason);
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

/* Squid connects from its tcp_outgoing_address even to loopback, which no other machine can. */
static bool is_allowed(const struct listener *listener, int descriptor,
                       const union socket_address *peer)
{
    struct address address = socket_address_host(peer);
    if (hosts_admit(&listener->allowed, &address))
        return true;
    union socket_address local;
    memset(&local, 0, sizeof local);
    if (address_is_loopback(&address) ||
        getsockname(descriptor, &local.any, &(socklen_t){sizeof local}) != 0)
        return false;
    address = socket_address_host(&local);
    return address_is_loopback(&address) && hosts_admit(&listener->allowed, &address);
}

static void on_pause_over(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct listener *listener = context;
    if (listener->spare < 0)
        listener->spare = eventfd(0, EFD_CLOEXEC);
    for (size_t at = 0; at < listener->socket_count; at++)
        event_add(listener->sockets[at], NULL);
}

/* A peer that cannot be accepted keeps the socket readable, and the loop would spin. */
static void pause_accepting(struct listener *listener)
{
    for (size_t at = 0; at < listener->socket_count; at++)
        event_del(listener->sockets[at]);
    event_add(listener->pause, &(struct timeval){.tv_usec = PAUSE_US});
}

/* Squid bypasses a service that hangs up at once, but waits for one that leaves it queued.
 * Returns 0, or the reason why no peer was refused. */
static int refuse_with_spare(struct listener *listener, int listening)
{
    if (listener->spare < 0)
        return EMFILE;
    close(listener->spare);
    int descriptor = accept4(listening, NULL, NULL, SOCK_CLOEXEC);
    int failure = descriptor < 0 ? errno : 0;
    if (descriptor >= 0) {
        listener->handler.refused(listener->handler.context, REFUSAL_NO_DESCRIPTOR);
        close(descriptor);
    }
    listener->spare = eventfd(0, EFD_CLOEXEC);
    return failure;
}

static void on_peer(evutil_socket_t listening, short what, void *context)
{
    (void)what;
    struct listener *listener = context;
    for (int turn = 0; turn < ACCEPTS_PER_TURN; turn++) {
        union socket_address peer;
        memset(&peer, 0, sizeof peer);
        socklen_t size = sizeof peer;
        int descriptor = accept4(listening, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (descriptor < 0) {
            int failure = errno;
            if (failure == EMFILE || failure == ENFILE)
                failure = refuse_with_spare(listener, listening);
            if (!failure || failure == ECONNABORTED)
                continue;
            if (failure != EAGAIN)
                pause_accepting(listener);
            return;
        }
        if (is_allowed(listener, descriptor, &peer)) {
            listener->handler.accepted(listener->handler.context, descriptor);
        } else {
            listener->handler.refused(listener->handler.context, REFUSAL_PEER);
            close(descriptor);
        }
    }
}

static bool add_socket(struct listener *listener, struct event_base *base,
                       const struct endpoint *endpoint, const char *setting, struct error *error)
{
    int descriptor = listener_open(endpoint, setting, error);
    if (descriptor < 0)
        return false;
    struct event *event = alloc_zeroed(1, event_get_struct_event_size());
    event_assign(event, base, descriptor, EV_READ | EV_PERSIST, on_peer, listener);
    listener->sockets[listener->socket_count++] = event;
    if (event_add(event, NULL) != 0)
        return FAIL(error, "%s: cannot watch the socket: %s", setting, strerror(errno));
    return true;
}

struct listener *listener_new(struct event_base *base, const struct endpoints *endpoints,
                              const struct networks *allowed, const char *setting,
                              const struct listener_handler *handler, struct error *error)
{
    struct listener *listener = alloc_zeroed(1, sizeof *listener);
    listener->handler = *handler;
    listener->allowed = networks_copy(allowed);
    hosts_await(span_of(allowed->names));
    listener->sockets = alloc_zeroed(endpoints->count, sizeof *listener->sockets);
    listener->pause = alloc_zeroed(1, event_get_struct_event_size());
    evtimer_assign(listener->pause, base, on_pause_over, listener);
    listener->spare = eventfd(0, EFD_CLOEXEC);
    for (size_t at = 0; at < endpoints->count; at++) {
        if (!add_socket(listener, base, &endpoints->items[at], setting, error)) {
            listener_free(listener);
            return NULL;
        }
    }
    return listener;
}

void listener_free(struct listener *listener)
{
    if (!listener)
        return;
    for (size_t at = 0; at < listener->socket_count; at++) {
        event_del(listener->sockets[at]);
        close(event_get_fd(listener->sockets[at]));
        free(listener->sockets[at]);
    }
    if (listener->spare >= 0)
        close(listener->spare);
    event_del(listener->pause);
    free(listener->pause);
    free(listener->sockets);
    networks_free(&listener->allowed);
    free(listener);
}
