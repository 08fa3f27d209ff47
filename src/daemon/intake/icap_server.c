#include "daemon/intake/icap_server.h"

#include "base/alloc.h"
#include "daemon/clock.h"
#include "daemon/intake/stream_server.h"
#include "wire/http/http.h"
#include "wire/icap/icap.h"
#include "wire/icap/reply.h"

#include <stdlib.h>

struct icap_server {
    struct stream_server *streams;
    struct event_queue *queue;
    struct under_way *board;
    struct watch *watch;
    struct detour *detour;
    struct counters *counters;
    struct http_scratch request_scratch;
    struct http_scratch reply_scratch;
    struct buffer playlist;
    bool reads_playlists;
    bool has_feed;
};

struct session {
    struct icap_parser parser;
    struct meeting meeting; /* of its last request */
};

static bool read_request(struct icap_server *server, const struct icap_message *message,
                         struct request_event *event)
{
    event->time_ms = clock_now_ms();
    event->client = message->head.client;
    event->label = message->head.label;
    event->squid = message->head.squid;
    return http_parse_request(message->request, event, &server->request_scratch);
}

/* What the snippet's rules are told. */
static const char *range_word(enum joining joining)
{
    return joining == JOINING_NEVER ? ICAP_RANGE_AHEAD
           : joining == JOINING_NOW ? ICAP_RANGE_BEHIND
                                    : NULL;
}

static void report_request(struct icap_server *server, struct session *session,
                           const struct icap_message *message)
{
    struct request_event event = {0};
    if (!read_request(server, message, &event)) {
        counter_add(server->counters, COUNT_ICAP_UNREADABLE, 1);
        return;
    }
    /* This comes first, or the engine could give up a prefetch that is about to be awaited. */
    if (!message->head.has_body)
        session->meeting = under_way_meet(server->board, &event);
    session->parser.range = range_word(session->meeting.joining);
    if (!detour_takes(server->detour, &event) && !event_queue_put_request(server->queue, &event))
        counter_add(server->counters, COUNT_EVENTS_DROPPED, 1);
}

static bool read_reply(struct icap_server *server, const struct icap_message *message,
                       struct reply_event *event)
{
    bool readable =
        read_request(server, message, &event->request) &&
        http_parse_reply(message->reply, time(NULL), &event->facts, &server->reply_scratch);
    counter_add(server->counters, COUNT_ICAP_UNREADABLE, !readable);
    event->time_ms = event->request.time_ms;
    return readable;
}

/* The whole lines at the start of an HLS playlist are a playlist too. Where Squid will have a copy,
 * that is better. */
static struct span usable_start(const struct reply_event *event)
{
    struct span text = event->body;
    if (event->facts.storable || event->facts.media != MEDIA_HLS || event->body_encoding.length)
        return (struct span){0};
    while (text.length && text.data[text.length - 1] != '\n')
        text.length--;
    return text;
}

static void report_playlist(struct icap_server *server, const struct icap_message *message)
{
    struct reply_event event = {0};
    if (!server->reads_playlists || !read_reply(server, message, &event) ||
        event.facts.status != 200 || event.request.authorized || event.request.speculative)
        return;
    buffer_clear(&server->playlist);
    icap_join_preview(message->preview, &server->playlist);
    event.body = buffer_span(&server->playlist);
    event.body_encoding = http_find_header(message->reply, SPAN("Content-Encoding"));
    counter_add(server->counters, COUNT_VIDEO_IN_PASSING, 1);
    if (message->head.has_body && !message->preview_is_whole) {
        counter_add(server->counters, COUNT_VIDEO_CUT_SHORT, 1);
        event.body = usable_start(&event);
    }
    if (event.body.length && !event_queue_put_reply(server->queue, &event))
        counter_add(server->counters, COUNT_EVENTS_DROPPED, 1);
}

static void report_reply(struct icap_server *server, const struct icap_message *message)
{
    /* The feed tells of the same reply, and knows more. */
    if (counter_get(server->counters, COUNT_FEED_CONNECTIONS))
        return;
    struct reply_event event = {0};
    if (!read_reply(server, message, &event))
        return;
    event.result = event.facts.status == 304 ? RESULT_REVALIDATED : RESULT_MISS;
    event.bytes = event.facts.size;
    if (!event_queue_put_reply(server->queue, &event))
        counter_add(server->counters, COUNT_EVENTS_DROPPED, 1);
}

/* The snippet keeps users' requests from us for as long as this service wants any. */
static enum icap_interest announce_check(struct icap_server *server, struct span squid)
{
    if (!watch_admits(server->watch, squid))
        return ICAP_WANTS_ALL_FOR_NOW;
    counter_add(server->counters, COUNT_ICAP_CHECKS, 1);
    return ICAP_WANTS_NONE;
}

static enum icap_interest announce(struct icap_server *server, const struct icap_head *head)
{
    if (head->is_own)
        return head->is_check ? announce_check(server, head->squid) : ICAP_WANTS_ALL;
    bool is_reqmod = head->service == ICAP_REQMOD;
    if (watch_bars(server->watch, is_reqmod, head->may_yield))
        return is_reqmod ? detour_begin(server->detour, clock_now_ms()) : ICAP_WANTS_NONE_FOR_NOW;
    /* Only requests cost Squid much, and only the feed can report them instead. */
    if (!head->may_yield || !server->has_feed)
        return ICAP_WANTS_ALL;
    return server->detour->wanted && counter_get(server->counters, COUNT_FEED_CONNECTIONS)
               ? detour_begin(server->detour, clock_now_ms())
               : ICAP_WANTS_ALL_FOR_NOW;
}

static void count_answer(struct icap_server *server, const struct icap_parser *parser)
{
    static const enum counter by_method[] = {
        [ICAP_OPTIONS] = COUNT_ICAP_OPTIONS,
        [ICAP_REQMOD] = COUNT_ICAP_REQMOD,
        [ICAP_RESPMOD] = COUNT_ICAP_RESPMOD,
    };
    if (!parser->is_own)
        counter_add(server->counters, by_method[parser->method], 1);
    if (parser->echoes)
        counter_add(server->counters, COUNT_ICAP_ECHOED, 1);
}

static enum stream_state serve(void *context, struct stream_turn *turn)
{
    struct icap_server *server = context;
    struct session *session = turn->session;
    struct icap_parser *parser = &session->parser;
    struct span input = {turn->input, turn->input_length};
    struct icap_message message;
    enum icap_progress progress;
    session->meeting.joining = JOINING_UNASKED;
    while ((progress = icap_advance(parser, &input, &message, turn->output)) != ICAP_STARVED) {
        if (progress == ICAP_MALFORMED)
            counter_add(server->counters, COUNT_ICAP_MALFORMED, 1);
        else if (progress == ICAP_ANSWERED)
            count_answer(server, parser);
        else if (message.head.method == ICAP_OPTIONS)
            parser->interest = announce(server, &message.head);
        else if (message.head.method == ICAP_REQMOD && !message.head.is_own)
            report_request(server, session, &message);
        else if (message.head.method == ICAP_RESPMOD && message.head.for_playlists)
            report_playlist(server, &message);
        else if (message.head.method == ICAP_RESPMOD)
            report_reply(server, &message);
    }
    turn->withheld = session->meeting.joining == JOINING_LATER && !parser->echoes;
    turn->taken = turn->input_length - input.length;
    if (parser->state == ICAP_AT_END)
        return STREAM_CLOSING;
    return parser->state == ICAP_AT_HEAD ? STREAM_IDLE : STREAM_BUSY;
}

static bool may_send(void *context, void *state, struct buffer *output)
{
    struct icap_server *server = context;
    struct meeting *meeting = &((struct session *)state)->meeting;
    under_way_review(server->board, meeting, clock_now_ms());
    if (range_word(meeting->joining))
        icap_reply_add_range(output, range_word(meeting->joining));
    return meeting->joining != JOINING_LATER;
}

struct icap_server *icap_server_new(struct event_base *base, const struct settings *settings,
                                    struct event_queue *queue, struct under_way *board,
                                    struct watch *watch, struct detour *detour,
                                    struct counters *counters, struct error *error)
{
    struct icap_server *server = alloc_zeroed(1, sizeof *server);
    server->queue = queue;
    server->board = board;
    server->watch = watch;
    server->detour = detour;
    server->has_feed = settings->feed_listen.count > 0;
    server->reads_playlists = settings->video_in_passing;
    server->counters = counters;
    struct stream_service service = {
        .serve = serve,
        .may_send = may_send,
        .context = server,
        .session_size = sizeof(struct session),
        .setting = "icap.listen",
        .endpoints = settings_icap_listeners(settings),
        .allowed = settings->icap_allow,
        .most_connections = settings->icap_max_connections,
        .most_buffered_bytes = settings->icap_max_buffered,
        .stall_timeout_ms = settings->icap_stall_timeout,
        .counters = counters,
        .count.accepted = COUNT_ICAP_ACCEPTED,
        .count.connections = COUNT_ICAP_CONNECTIONS,
        .count.refused_peers = COUNT_ICAP_REFUSED,
        .count.over_limit = COUNT_ICAP_OVER_LIMIT,
        .count.no_descriptor = COUNT_ICAP_NO_DESCRIPTOR,
        .count.stalled = COUNT_ICAP_STALLED,
        .count.evicted = COUNT_ICAP_EVICTED,
    };
    server->streams = stream_server_new(base, &service, error);
    if (server->streams)
        return server;
    free(server);
    return NULL;
}

bool icap_server_drain(struct icap_server *server)
{
    return stream_server_drain(server->streams);
}

void icap_server_free(struct icap_server *server)
{
    if (!server)
        return;
    stream_server_free(server->streams);
    buffer_free(&server->playlist);
    free(server);
}
