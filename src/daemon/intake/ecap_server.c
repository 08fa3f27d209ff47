#include "daemon/intake/ecap_server.h"

#include "base/alloc.h"
#include "base/socket_address.h"
#include "base/system/hosts.h"
#include "daemon/clock.h"
#include "wire/ecap.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/event_struct.h>
#include <linux/sock_diag.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    RECEIVE_BYTES = 4 << 20, /* as far as net.core.rmem_max allows */
    REST_US = 1000,
    BATCH_DATAGRAMS = 16,
    MOST_BATCHES = 1024, /* more than a socket holds, yet a flood cannot starve the feed */
};

struct inlet {
    struct ecap_server *server;
    struct event readable;
    struct event rest;
    int descriptor;
    uint32_t drops; /* the kernel's count, when it was last read */
    bool active;    /* something was read since the last turn */
};

struct ecap_server {
    struct event_queue *queue;
    struct watch *watch;
    struct counters *counters;
    struct networks allowed;
    struct inlet *inlets;
    size_t inlet_count;
    struct http_scratch scratch;
    struct mmsghdr messages[BATCH_DATAGRAMS];
    struct iovec vectors[BATCH_DATAGRAMS];
    union socket_address peers[BATCH_DATAGRAMS];
    char texts[BATCH_DATAGRAMS][ECAP_MOST_BYTES];
};

/* False if the datagram is no greeting. The answer is the greeting itself. */
static bool answer_greeting(struct ecap_server *server, int descriptor, size_t at)
{
    const struct mmsghdr *message = &server->messages[at];
    struct span rest = {server->texts[at], message->msg_len};
    if (!span_equal(span_cut(&rest, '\n'), SPAN(ECAP_GREETING_MARK)))
        return false;
    if (watch_admits(server->watch, span_cut(&rest, '\n'))) {
        sendto(descriptor, server->texts[at], message->msg_len, 0, &server->peers[at].any,
               message->msg_hdr.msg_namelen);
        counter_add(server->counters, COUNT_ECAP_CHECKS, 1);
    }
    return true;
}

static void read_datagram(struct ecap_server *server, int descriptor, size_t at, int64_t now_ms)
{
    const struct mmsghdr *message = &server->messages[at];
    struct address peer = socket_address_host(&server->peers[at]);
    if (!hosts_admit(&server->allowed, &peer)) {
        counter_add(server->counters, COUNT_ECAP_REFUSED, 1);
        return;
    }
    if (answer_greeting(server, descriptor, at))
        return;
    struct request_event event;
    counter_add(server->counters, COUNT_ECAP_DATAGRAMS, 1);
    if (message->msg_hdr.msg_flags & MSG_TRUNC ||
        !ecap_parse((struct span){server->texts[at], message->msg_len}, &event, &server->scratch)) {
        counter_add(server->counters, COUNT_ECAP_UNREADABLE, 1);
        return;
    }
    event.time_ms = now_ms;
    if (!event_queue_put_request(server->queue, &event))
        counter_add(server->counters, COUNT_EVENTS_DROPPED, 1);
}

static size_t read_batch(struct ecap_server *server, int descriptor)
{
    for (size_t at = 0; at < BATCH_DATAGRAMS; at++) {
        server->vectors[at] = (struct iovec){server->texts[at], ECAP_MOST_BYTES};
        server->messages[at].msg_hdr = (struct msghdr){.msg_name = &server->peers[at],
                                                       .msg_namelen = sizeof server->peers[at],
                                                       .msg_iov = &server->vectors[at],
                                                       .msg_iovlen = 1};
    }
    int count = recvmmsg(descriptor, server->messages, BATCH_DATAGRAMS, 0, NULL);
    if (count <= 0)
        return 0;
    int64_t now_ms = clock_now_ms();
    for (size_t at = 0; at < (size_t)count; at++)
        read_datagram(server, descriptor, at, now_ms);
    return (size_t)count;
}

static void count_drops(struct inlet *inlet)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof figures;
    if (getsockopt(inlet->descriptor, SOL_SOCKET, SO_MEMINFO, figures, &size) != 0)
        return;
    counter_add(inlet->server->counters, COUNT_ECAP_OVERFLOWED,
                figures[SK_MEMINFO_DROPS] - inlet->drops);
    inlet->drops = figures[SK_MEMINFO_DROPS];
}

static void drain(struct inlet *inlet)
{
    size_t total = 0;
    size_t count = BATCH_DATAGRAMS;
    for (int batch = 0; batch < MOST_BATCHES && count == BATCH_DATAGRAMS; batch++) {
        count = read_batch(inlet->server, inlet->descriptor);
        total += count;
    }
    /* Only a socket with a backlog can have overflowed. */
    if (total > 1)
        count_drops(inlet);
    inlet->active |= total > 0;
}

/* Squid pays for waking us, so the socket is polled while requests flow. */
static void on_turn(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct inlet *inlet = context;
    drain(inlet);
    if (inlet->active)
        event_add(&inlet->rest, &(struct timeval){0, REST_US});
    else
        event_add(&inlet->readable, NULL);
    inlet->active = false;
}

void ecap_server_catch_up(struct ecap_server *server)
{
    for (size_t at = 0; at < server->inlet_count; at++)
        drain(&server->inlets[at]);
}

static bool add_inlet(struct ecap_server *server, struct event_base *base,
                      const struct endpoint *endpoint)
{
    union socket_address local;
    socklen_t size = socket_address_set(&local, endpoint);
    int descriptor = socket(local.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return false;
    struct inlet *inlet = &server->inlets[server->inlet_count++];
    *inlet = (struct inlet){.server = server, .descriptor = descriptor};
    event_assign(&inlet->readable, base, descriptor, EV_READ, on_turn, inlet);
    evtimer_assign(&inlet->rest, base, on_turn, inlet);
    setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BYTES}, sizeof(int));
    if (local.any.sa_family == AF_INET6)
        setsockopt(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &(int){1}, sizeof(int));
    return bind(descriptor, &local.any, size) == 0 && event_add(&inlet->readable, NULL) == 0;
}

struct ecap_server *ecap_server_new(struct event_base *base, const struct settings *settings,
                                    struct event_queue *queue, struct watch *watch,
                                    struct counters *counters, struct error *error)
{
    struct ecap_server *server = alloc_zeroed(1, sizeof *server);
    server->queue = queue;
    server->watch = watch;
    server->counters = counters;
    server->allowed = networks_copy(&settings->feed_allow);
    server->inlets = alloc_zeroed(settings->feed_listen.count, sizeof *server->inlets);
    for (size_t at = 0; at < settings->feed_listen.count; at++) {
        const struct endpoint *endpoint = &settings->feed_listen.items[at];
        struct endpoint place;
        if (hosts_place(endpoint, &place, error) && add_inlet(server, base, &place))
            continue;
        const char *reason = strerror(errno);
        error_set(error, "feed.listen: cannot listen on %s for eCAP's datagrams: %s",
                  endpoint_format(endpoint).text, reason);
        ecap_server_free(server);
        return NULL;
    }
    return server;
}

void ecap_server_free(struct ecap_server *server)
{
    if (!server)
        return;
    for (size_t at = 0; at < server->inlet_count; at++) {
        event_del(&server->inlets[at].readable);
        event_del(&server->inlets[at].rest);
        close(server->inlets[at].descriptor);
    }
    free(server->inlets);
    networks_free(&server->allowed);
    free(server);
}
