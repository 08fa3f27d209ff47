#include "daemon/intake/stream_server.h"

#include "base/alloc.h"
#include "base/containers/list.h"
#include "daemon/clock.h"
#include "daemon/intake/listener.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/event_struct.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    READ_BYTES = 64 << 10,
    WITHHELD_MOST = 512,
    WITHHELD_POLL_US = 2000,
    TRICKLE_MS = 400,
};

struct connection {
    struct event event; /* for writing while there is output, else for reading */
    struct stream_server *server;
    struct list_node listed; /* in the server's `busy` or `idle` */
    struct list_node held;   /* in the server's `withheld`; then `event` is not pending */
    struct buffer input;
    struct buffer output;
    size_t buffered_bytes; /* its part of the server's total */
    int64_t progress_ms;   /* when it last moved, if it is busy */
    int64_t trickled_ms;
    int descriptor;
    enum stream_state state;
    bool is_busy;
    bool is_withheld;
    max_align_t session[];
};

struct stream_server {
    struct stream_service service;
    struct event_base *base;
    struct listener *listener;
    struct event stall_timer; /* pending whenever a connection is busy */
    struct event poll_timer;  /* pending whenever output is withheld */
    struct list withheld;
    struct list idle;
    struct list busy; /* the longest stalled comes first */
    uint64_t buffered_bytes;
    struct buffer output;
    char input[READ_BYTES];
};

static void on_ready(evutil_socket_t descriptor, short what, void *context);

static void count(struct stream_server *server, enum counter id)
{
    counter_add(server->service.counters, id, 1);
}

static size_t connection_count(const struct stream_server *server)
{
    return server->idle.count + server->busy.count;
}

static void update_gauge(struct stream_server *server)
{
    counter_set(server->service.counters, server->service.count.connections,
                connection_count(server));
}

static struct list *list_of(struct connection *connection)
{
    return connection->is_busy ? &connection->server->busy : &connection->server->idle;
}

static void connection_close(struct connection *connection)
{
    struct stream_server *server = connection->server;
    if (server->service.closed)
        server->service.closed(server->service.context, connection->session);
    list_remove(list_of(connection), &connection->listed);
    if (connection->is_withheld)
        list_remove(&server->withheld, &connection->held);
    server->buffered_bytes -= connection->buffered_bytes;
    update_gauge(server);
    event_del(&connection->event);
    close(connection->descriptor);
    buffer_free(&connection->input);
    buffer_free(&connection->output);
    free(connection);
}

static struct connection *connection_of(struct list_node *link)
{
    return LIST_ITEM(link, struct connection, listed);
}

static bool watch(struct connection *connection, short what)
{
    event_assign(&connection->event, connection->server->base, connection->descriptor,
                 (short)(what | EV_PERSIST), on_ready, connection);
    return event_add(&connection->event, NULL) == 0;
}

static bool watch_instead(struct connection *connection, short what)
{
    event_del(&connection->event);
    return watch(connection, what);
}

static void arm_stall_timer(struct stream_server *server, int64_t delay_ms)
{
    struct timeval delay = {(time_t)(delay_ms / 1000), (suseconds_t)(delay_ms % 1000 * 1000)};
    evtimer_add(&server->stall_timer, &delay);
}

static void on_stall_timer(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct stream_server *server = context;
    int64_t now_ms = clock_now_ms();
    for (struct list_node *link = server->busy.first; link;) {
        struct connection *connection = connection_of(link);
        int64_t left_ms = connection->progress_ms + server->service.stall_timeout_ms - now_ms;
        if (left_ms > 0) {
            arm_stall_timer(server, left_ms);
            return;
        }
        link = link->next;
        count(server, server->service.count.stalled);
        connection_close(connection);
    }
}

/* Makes room at the cost of those that have been stuck the longest. */
static void evict(struct stream_server *server)
{
    struct list_node *link = server->busy.first;
    while (link && server->buffered_bytes > server->service.most_buffered_bytes) {
        struct connection *connection = connection_of(link);
        link = link->next;
        if (connection->buffered_bytes) {
            count(server, server->service.count.evicted);
            connection_close(connection);
        }
    }
}

/* This may close the connection. */
static void note_progress(struct connection *connection)
{
    struct stream_server *server = connection->server;
    size_t buffered_bytes = connection->input.capacity + connection->output.capacity;
    bool is_busy = buffered_bytes || connection->state != STREAM_IDLE;
    if (!is_busy && !connection->is_busy)
        return;
    list_remove(list_of(connection), &connection->listed);
    connection->is_busy = is_busy;
    list_append(list_of(connection), &connection->listed);
    connection->progress_ms = clock_now_ms();
    if (!evtimer_pending(&server->stall_timer, NULL))
        arm_stall_timer(server, server->service.stall_timeout_ms);
    server->buffered_bytes = server->buffered_bytes - connection->buffered_bytes + buffered_bytes;
    connection->buffered_bytes = buffered_bytes;
    evict(server);
}

static void drop_front(struct buffer *buffer, size_t length)
{
    if (length == buffer->length)
        buffer_free(buffer);
    else if (length)
        buffer_drop(buffer, length);
}

/* The number of bytes sent, or -1 if the peer is gone. */
static ssize_t send_some(struct connection *connection, const struct buffer *output)
{
    ssize_t sent = 0;
    if (output->length)
        sent = send(connection->descriptor, output->data, output->length, MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN ? 0 : -1;
    /* Closing with input unread would reset the connection, and could cost the peer our last
     * reply. So input is discarded until the peer closes too, or the stall timer runs out. */
    if ((size_t)sent == output->length && connection->state == STREAM_CLOSING)
        shutdown(connection->descriptor, SHUT_WR);
    return sent;
}

static bool flush(struct connection *connection)
{
    ssize_t sent = send_some(connection, &connection->output);
    if (sent < 0)
        return false;
    drop_front(&connection->output, (size_t)sent);
    return connection->output.length || watch_instead(connection, EV_READ);
}

static void arm_poll_timer(struct stream_server *server)
{
    if (server->withheld.count && !evtimer_pending(&server->poll_timer, NULL))
        evtimer_add(&server->poll_timer, (&(struct timeval){0, WITHHELD_POLL_US}));
}

/* A byte now and then keeps the peer's time-out from striking, and a frozen daemon sends none. */
static void trickle(struct connection *connection)
{
    int64_t now_ms = clock_now_ms();
    if (now_ms - connection->trickled_ms < TRICKLE_MS ||
        connection->output.length <= STREAM_KEPT_BYTES)
        return;
    connection->trickled_ms = now_ms;
    if (send(connection->descriptor, connection->output.data, 1, MSG_NOSIGNAL) == 1)
        buffer_drop(&connection->output, 1);
}

static void on_poll_timer(evutil_socket_t descriptor, short what, void *context)
{
    (void)descriptor;
    (void)what;
    struct stream_server *server = context;
    for (struct list_node *link = server->withheld.first; link;) {
        struct connection *connection = LIST_ITEM(link, struct connection, held);
        link = link->next;
        if (server->listener &&
            !server->service.may_send(server->service.context, connection->session,
                                      &connection->output)) {
            trickle(connection);
            continue;
        }
        list_remove(&server->withheld, &connection->held);
        connection->is_withheld = false;
        if (!watch(connection, EV_WRITE))
            connection_close(connection);
    }
    arm_poll_timer(server);
}

static void withhold(struct connection *connection)
{
    struct stream_server *server = connection->server;
    buffer_add(&connection->output, buffer_span(&server->output));
    event_del(&connection->event);
    connection->is_withheld = true;
    connection->trickled_ms = clock_now_ms();
    list_append(&server->withheld, &connection->held);
    arm_poll_timer(server);
}

static bool serve(struct connection *connection, size_t length)
{
    struct stream_server *server = connection->server;
    struct span fresh = {server->input, length};
    struct stream_turn turn = {.session = connection->session,
                               .input = server->input,
                               .input_length = length,
                               .output = &server->output};
    bool continues = connection->input.length > 0;
    if (continues) {
        buffer_add(&connection->input, fresh);
        turn.input = connection->input.data;
        turn.input_length = connection->input.length;
    }
    buffer_clear(&server->output);
    connection->state = server->service.serve(server->service.context, &turn);
    if (connection->state == STREAM_CLOSING)
        turn.taken = turn.input_length;
    if (continues)
        drop_front(&connection->input, turn.taken);
    else if (turn.taken < length)
        buffer_add(&connection->input, span_after(fresh, turn.taken));

    if (turn.withheld && server->withheld.count < WITHHELD_MOST) {
        withhold(connection);
        return true;
    }
    ssize_t sent = send_some(connection, &server->output);
    if (sent < 0 || (size_t)sent == server->output.length)
        return sent >= 0;
    buffer_add(&connection->output, span_after(buffer_span(&server->output), (size_t)sent));
    return watch_instead(connection, EV_WRITE);
}

static void on_ready(evutil_socket_t descriptor, short what, void *context)
{
    struct connection *connection = context;
    bool alive;
    if (what & EV_WRITE) {
        alive = flush(connection);
    } else {
        ssize_t length = recv(descriptor, connection->server->input, READ_BYTES, 0);
        if ((length < 0 && errno == EAGAIN) || (length > 0 && connection->state == STREAM_CLOSING))
            return;
        alive = length > 0 && serve(connection, (size_t)length);
    }
    if (alive)
        note_progress(connection);
    else
        connection_close(connection);
}

static void on_accepted(void *context, int descriptor)
{
    struct stream_server *server = context;
    if (connection_count(server) >= server->service.most_connections) {
        count(server, server->service.count.over_limit);
        close(descriptor);
        return;
    }
    struct connection *connection =
        alloc_zeroed(1, sizeof *connection + server->service.session_size);
    connection->server = server;
    connection->descriptor = descriptor;
    list_append(&server->idle, &connection->listed);
    update_gauge(server);
    count(server, server->service.count.accepted);
    if (!watch(connection, EV_READ)) {
        count(server, server->service.count.no_descriptor);
        connection_close(connection);
    }
}

static void on_refused(void *context, enum listener_refusal reason)
{
    struct stream_server *server = context;
    count(server, reason == REFUSAL_PEER ? server->service.count.refused_peers
                                         : server->service.count.no_descriptor);
}

struct stream_server *stream_server_new(struct event_base *base,
                                        const struct stream_service *service, struct error *error)
{
    struct stream_server *server = alloc_zeroed(1, sizeof *server);
    server->service = *service;
    server->base = base;
    evtimer_assign(&server->stall_timer, base, on_stall_timer, server);
    evtimer_assign(&server->poll_timer, base, on_poll_timer, server);
    struct listener_handler handler = {on_accepted, on_refused, server};
    server->listener = listener_new(base, &service->endpoints, &service->allowed, service->setting,
                                    &handler, error);
    if (server->listener)
        return server;
    free(server);
    return NULL;
}

bool stream_server_drain(struct stream_server *server)
{
    listener_free(server->listener);
    server->listener = NULL;
    return server->busy.count == 0;
}

static void close_all(struct list_node *link)
{
    while (link) {
        struct connection *connection = connection_of(link);
        link = link->next;
        connection_close(connection);
    }
}

void stream_server_free(struct stream_server *server)
{
    if (!server)
        return;
    listener_free(server->listener);
    close_all(server->idle.first);
    close_all(server->busy.first);
    event_del(&server->stall_timer);
    event_del(&server->poll_timer);
    buffer_free(&server->output);
    free(server);
}
