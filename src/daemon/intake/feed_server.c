#include "daemon/intake/feed_server.h"

#include "base/alloc.h"
#include "daemon/clock.h"
#include "daemon/intake/ecap_server.h"
#include "daemon/intake/stream_server.h"
#include "wire/feed.h"

#include <stdlib.h>

/* The help of the feed.* counters repeats these. */
enum {
    MOST_LINE_BYTES = 128 << 10,
    MOST_CONNECTIONS = 1024, /* each worker of each Squid opens two */
    MOST_BUFFERED_BYTES = 16 << 20,
    STALL_TIMEOUT_MS = 60000,
    BELATED_MS = 5000,
    BACKLOG_DRAINS_MS = 3000, /* lines that stay late for longer show another clock */
    OTHER_CLOCK_MS = 86400 * 1000,
};

struct feed_server {
    struct stream_server *streams;
    struct event_queue *queue;
    const struct detour *detour;
    struct counters *counters;
    struct ecap_server *ecap; /* NULL unless requests come that way */
    bool gives_requests;
};

struct feed_session {
    bool skipping; /* the rest of a line that was counted as too long */
    bool is_squid; /* it has sent a good line */
    char name[40];
    int64_t skew_ms;       /* by which Squid's time of day is behind ours */
    int64_t late_since_ms; /* 0 while lines come in time */
};

/* Squid keeps its lines while we are away, and then sends them all. Returns how long this one has
 * waited. */
static int64_t lateness_ms(struct feed_session *session, int64_t behind_ms, int64_t now_ms)
{
    int64_t late_ms = behind_ms - session->skew_ms;
    if (late_ms >= BELATED_MS && !session->late_since_ms)
        session->late_since_ms = now_ms;
    if (late_ms < 0 || late_ms > OTHER_CLOCK_MS ||
        (late_ms >= BELATED_MS && now_ms - session->late_since_ms > BACKLOG_DRAINS_MS)) {
        session->skew_ms = behind_ms;
        late_ms = 0;
    }
    if (late_ms >= BELATED_MS)
        return late_ms;
    session->late_since_ms = 0;
    return 0;
}

static void read_line(struct feed_server *server, struct feed_session *session, char *line,
                      size_t length, int64_t now_ms, int64_t unix_ms)
{
    struct reply_event event;
    counter_add(server->counters, COUNT_FEED_LINES, 1);
    if (length > MOST_LINE_BYTES ||
        !feed_parse(line, length - (length && line[length - 1] == '\r'), &event)) {
        counter_add(server->counters, COUNT_FEED_BAD_LINES, 1);
        return;
    }
    if (!session->is_squid)
        session->is_squid = span_copy_to(event.request.squid, session->name, sizeof session->name);
    int64_t late_ms = lateness_ms(session, unix_ms - event.time_ms, now_ms);
    event.request.belated = late_ms > 0;
    event.request.time_ms = now_ms - late_ms - (event.time_ms - event.request.time_ms);
    event.time_ms = now_ms - late_ms;
    /* Nor would ICAP show a request that Squid refused. */
    if ((server->gives_requests || event.unshown || detour_takes(server->detour, &event.request)) &&
        event.result != RESULT_LOCAL && !event_queue_put_request(server->queue, &event.request))
        counter_add(server->counters, COUNT_EVENTS_DROPPED, 1);
    if (!event_queue_put_reply(server->queue, &event))
        counter_add(server->counters, COUNT_EVENTS_DROPPED, 1);
}

static enum stream_state serve(void *context, struct stream_turn *turn)
{
    struct feed_server *server = context;
    struct feed_session *session = turn->session;
    if (server->ecap)
        ecap_server_catch_up(server->ecap);
    int64_t now_ms = clock_now_ms();
    int64_t unix_ms = time(NULL) * 1000LL;
    while (turn->taken < turn->input_length) {
        char *line = turn->input + turn->taken;
        size_t left = turn->input_length - turn->taken;
        const char *end = memchr(line, '\n', left);
        size_t length = end ? (size_t)(end - line) : left;
        if (!session->skipping) {
            if (!end && length <= MOST_LINE_BYTES)
                break;
            read_line(server, session, line, length, now_ms, unix_ms);
        }
        session->skipping = !end;
        turn->taken += end ? length + 1 : length;
    }
    return session->skipping ? STREAM_BUSY : STREAM_IDLE;
}

static void on_closed(void *context, void *closed)
{
    const struct feed_session *session = closed;
    if (session->is_squid)
        event_queue_put_parting(((struct feed_server *)context)->queue, span_of(session->name));
}

struct feed_server *feed_server_new(struct event_base *base, const struct settings *settings,
                                    struct event_queue *queue, struct watch *watch,
                                    const struct detour *detour, struct counters *counters,
                                    struct error *error)
{
    struct feed_server *server = alloc_zeroed(1, sizeof *server);
    server->queue = queue;
    server->detour = detour;
    server->counters = counters;
    server->gives_requests = settings->squid_requests == WAY_LOG;
    struct stream_service service = {
        .serve = serve,
        .closed = on_closed,
        .context = server,
        .session_size = sizeof(struct feed_session),
        .setting = "feed.listen",
        .endpoints = settings->feed_listen,
        .allowed = settings->feed_allow,
        .most_connections = MOST_CONNECTIONS,
        .most_buffered_bytes = MOST_BUFFERED_BYTES,
        .stall_timeout_ms = STALL_TIMEOUT_MS,
        .counters = counters,
        .count.accepted = COUNT_FEED_ACCEPTED,
        .count.connections = COUNT_FEED_CONNECTIONS,
        .count.refused_peers = COUNT_FEED_REFUSED,
        .count.over_limit = COUNT_FEED_OVER_LIMIT,
        .count.no_descriptor = COUNT_FEED_NO_DESCRIPTOR,
        .count.stalled = COUNT_FEED_STALLED,
        .count.evicted = COUNT_FEED_EVICTED,
    };
    server->streams = stream_server_new(base, &service, error);
    bool open = server->streams != NULL;
    if (open && settings->squid_requests == WAY_ECAP) {
        server->ecap = ecap_server_new(base, settings, queue, watch, counters, error);
        open = server->ecap != NULL;
    }
    if (open)
        return server;
    feed_server_free(server);
    return NULL;
}

void feed_server_free(struct feed_server *server)
{
    if (!server)
        return;
    stream_server_free(server->streams);
    ecap_server_free(server->ecap);
    free(server);
}
