#include "daemon/admin/gate.h"

#include "base/alloc.h"
#include "daemon/admin/inquiries.h"

#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    MOST_CONNECTIONS = 32,
    PAUSE_US = 100000,
};

struct admin_gate {
    struct counters *counters;
    struct inquiries *inquiries;
    struct evconnlistener *listener;
    struct event *knock; /* a peer waits on the listening socket */
    struct event *pause;
    struct event *adoption;
    struct bufferevent *newcomer; /* evhttp has yet to build its connection around this */
    struct evhttp_connection *connections[MOST_CONNECTIONS]; /* oldest first */
    size_t count;
    size_t most_input_bytes;
};

static void on_close(struct evhttp_connection *connection, void *context)
{
    struct admin_gate *gate = context;
    inquiries_note_closing(gate->inquiries, connection);
    size_t kept = 0;
    for (size_t at = 0; at < gate->count; at++)
        if (gate->connections[at] != connection)
            gate->connections[kept++] = gate->connections[at];
    gate->count = kept;
    counter_set(gate->counters, COUNT_ADMIN_CONNECTIONS, gate->count);
}

/* evhttp shows a connection only with its first whole request, but gives it to the bufferevent's
 * callbacks from the start. The oldest makes way, so that slow peers cannot lock others out. */
static void adopt_newcomer(struct admin_gate *gate)
{
    if (!gate->newcomer)
        return;
    void *connection;
    bufferevent_getcb(gate->newcomer, NULL, NULL, NULL, &connection);
    bufferevent_decref(gate->newcomer);
    gate->newcomer = NULL;
    if (!connection)
        return;
    if (gate->count == MOST_CONNECTIONS) {
        struct evhttp_connection *oldest = gate->connections[0];
        on_close(oldest, gate);
        evhttp_connection_free(oldest);
        counter_add(gate->counters, COUNT_ADMIN_EVICTED, 1);
    }
    gate->connections[gate->count++] = connection;
    evhttp_connection_set_closecb(connection, on_close, gate);
    counter_set(gate->counters, COUNT_ADMIN_CONNECTIONS, gate->count);
}

static void on_adoption(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    adopt_newcomer(context);
}

static struct bufferevent *on_accept(struct event_base *base, void *context)
{
    struct admin_gate *gate = context;
    adopt_newcomer(gate);
    gate->newcomer = bufferevent_socket_new(base, -1, 0);
    if (!gate->newcomer)
        abort();
    /* evhttp goes on reading from a peer that does not take its replies. */
    bufferevent_setwatermark(gate->newcomer, EV_READ, 0, gate->most_input_bytes);
    bufferevent_incref(gate->newcomer);
    event_active(gate->adoption, EV_TIMEOUT, 0);
    return gate->newcomer;
}

/* Without this, libevent logs every failure. It is not given the gate, so on_knock() acts. */
static void on_accept_error(struct evconnlistener *listener, void *server)
{
    (void)listener;
    (void)server;
}

static void on_knock(evutil_socket_t listening, short what, void *context)
{
    (void)listening;
    (void)what;
    struct admin_gate *gate = context;
    int trial = eventfd(0, EFD_CLOEXEC);
    if (trial >= 0) {
        close(trial);
        return;
    }
    counter_add(gate->counters, COUNT_ADMIN_PAUSES, 1);
    evconnlistener_disable(gate->listener);
    event_del(gate->knock);
    event_add(gate->pause, &(struct timeval){.tv_usec = PAUSE_US});
}

static void on_pause_over(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct admin_gate *gate = context;
    evconnlistener_enable(gate->listener);
    event_add(gate->knock, NULL);
}

struct admin_gate *admin_gate_new(struct event_base *base, struct evhttp *server, int socket,
                                  size_t most_input_bytes, struct counters *counters,
                                  struct inquiries *inquiries)
{
    struct evhttp_bound_socket *bound = evhttp_accept_socket_with_handle(server, socket);
    if (!bound)
        return NULL;
    struct admin_gate *gate = alloc_zeroed(1, sizeof *gate);
    gate->counters = counters;
    gate->inquiries = inquiries;
    gate->most_input_bytes = most_input_bytes;
    gate->listener = evhttp_bound_socket_get_listener(bound);
    gate->knock = event_new(base, socket, EV_READ | EV_PERSIST, on_knock, gate);
    gate->pause = evtimer_new(base, on_pause_over, gate);
    gate->adoption = evtimer_new(base, on_adoption, gate);
    event_add(gate->knock, NULL);
    evconnlistener_set_error_cb(gate->listener, on_accept_error);
    evhttp_set_bevcb(server, on_accept, gate);
    return gate;
}

void admin_gate_free(struct admin_gate *gate)
{
    if (!gate)
        return;
    adopt_newcomer(gate);
    for (size_t at = 0; at < gate->count; at++)
        evhttp_connection_set_closecb(gate->connections[at], NULL, NULL);
    event_free(gate->knock);
    event_free(gate->pause);
    event_free(gate->adoption);
    free(gate);
}
