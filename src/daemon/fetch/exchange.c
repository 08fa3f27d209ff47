#include "daemon/fetch/exchange.h"

#include "base/alloc.h"
#include "daemon/clock.h"

#include <event2/event.h>
#include <stdlib.h>
#include <time.h>

enum {
    HEAD_MOST_BYTES = 128 * 1024,
    PATIENCE_MS = 15 * 1000, /* for the head, and then for each stretch of the body */
    STRETCH_LEAST_BYTES = 64 * 1024,
    MOST_STRETCHES = 8, /* between two marks, for which the patience is extended */
};

struct relief {
    struct exchange exchange;
    struct exchange *relieved;
};

static int64_t time_left_ms(const struct exchange *exchange)
{
    uint64_t stretches = MAX_OF(exchange->marks.step_bytes / STRETCH_LEAST_BYTES, 1);
    return exchange->by_progress ? PATIENCE_MS * (int64_t)MIN_OF(stretches, MOST_STRETCHES)
                                 : exchange->ends_ms - clock_now_ms();
}

static void set_timer(struct exchange *exchange, int64_t most_ms)
{
    int64_t delay_ms = MAX_OF(MIN_OF(most_ms, time_left_ms(exchange)), 0);
    exchange->checked_bytes = exchange->body_bytes;
    evtimer_add(exchange->timer, (&(struct timeval){delay_ms / 1000, delay_ms % 1000 * 1000}));
}

static void stop_reading(struct exchange *exchange)
{
    evtimer_del(exchange->timer);
    if (!exchange->handle)
        return;
    transfers_cancel(exchange->transfers, exchange->handle);
    transfers_return_handle(exchange->transfers, exchange->handle);
    exchange->handle = NULL;
}

static void dismiss_relief(struct exchange *exchange)
{
    struct relief *relief = exchange->relief;
    if (!relief)
        return;
    stop_reading(&relief->exchange);
    event_free(relief->exchange.timer);
    buffer_free(&relief->exchange.head);
    free(relief);
    exchange->relief = NULL;
}

static void stop(struct exchange *exchange)
{
    stop_reading(exchange);
    dismiss_relief(exchange);
}

static bool is_relieved(const struct exchange *exchange)
{
    return exchange->relief && exchange->is_unread;
}

static void end(struct exchange *exchange, enum ending ending, CURLcode result)
{
    stop(exchange);
    exchange->trouble = curl_easy_strerror(result);
    exchange->handler->ended(exchange, ending);
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct exchange *exchange = context;
    if (is_relieved(exchange))
        stop_reading(exchange);
    else if (exchange->by_progress &&
             exchange->body_bytes - exchange->checked_bytes >= STRETCH_LEAST_BYTES)
        set_timer(exchange, INT64_MAX);
    else
        end(exchange, ENDING_STALLED, CURLE_OPERATION_TIMEDOUT);
}

static void on_done(struct transfer *transfer, CURLcode result)
{
    struct exchange *exchange = (struct exchange *)transfer;
    if (is_relieved(exchange)) {
        stop_reading(exchange);
        return;
    }
    if (result == CURLE_OK && exchange->has_marks &&
        (!exchange->marks.size || exchange->body_bytes < exchange->marks.size))
        result = CURLE_PARTIAL_FILE;
    enum ending ending = result == CURLE_OK      ? ENDING_WHOLE
                         : exchange->hung_up     ? ENDING_HUNG_UP
                         : exchange->head.length ? ENDING_BROKEN
                                                 : ENDING_NO_SQUID;
    end(exchange, ending, result);
}

static bool deliver(struct exchange *exchange, struct span part)
{
    exchange->body_bytes += part.length;
    exchange->hung_up = !exchange->handler->arrived(exchange, part);
    return !exchange->hung_up;
}

static struct reply_facts parse_head(struct exchange *exchange)
{
    struct reply_facts facts = {0};
    http_parse_reply(buffer_span(&exchange->head), time(NULL), &facts, &exchange->scratch);
    return facts;
}

static bool deliver_head(struct exchange *exchange, struct reply_facts facts)
{
    exchange->facts = facts;
    exchange->cache = cache_status_read(buffer_span(&exchange->head));
    set_timer(exchange, INT64_MAX);
    return deliver(exchange, (struct span){0});
}

static bool deliver_progress(struct exchange *exchange, uint64_t passed_bytes)
{
    if (passed_bytes <= exchange->body_bytes)
        return true;
    exchange->body_bytes = passed_bytes;
    return deliver(exchange, (struct span){0});
}

/* The object's own type and size come with the first mark. */
static bool deliver_marks(struct exchange *exchange, struct span part)
{
    marks_read(&exchange->marks, part);
    if (exchange->marks.size && !exchange->facts.status) {
        exchange->is_unread = true;
        marks_restore_head(&exchange->marks, &exchange->head);
        if (!deliver_head(exchange, parse_head(exchange)))
            return false;
    }
    if (exchange->marks.passed_bytes <= exchange->body_bytes)
        return true;
    bool goes_on = deliver_progress(exchange, exchange->marks.passed_bytes);
    set_timer(exchange, INT64_MAX);
    return goes_on;
}

static size_t on_header(char *data, size_t size, size_t count, void *context)
{
    struct exchange *exchange = context;
    struct span line = {data, size * count};
    if (exchange->facts.status || exchange->has_marks)
        return line.length; /* a trailer */
    buffer_add(&exchange->head, line);
    if (exchange->head.length > HEAD_MOST_BYTES)
        return 0;
    if (span_trim(line).length)
        return line.length;

    struct reply_facts facts = parse_head(exchange);
    if (facts.status < 200) {
        buffer_clear(&exchange->head); /* an interim reply */
        return line.length;
    }
    exchange->has_marks =
        exchange->asks_marks && facts.status == 206 && marks_are_in(buffer_span(&exchange->head));
    return exchange->has_marks || deliver_head(exchange, facts) ? line.length : 0;
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    struct exchange *exchange = context;
    struct span part = {data, size * count};
    if (!part.length || is_relieved(exchange))
        return 0;
    return (exchange->has_marks ? deliver_marks : deliver)(exchange, part) ? part.length : 0;
}

void exchange_open(struct exchange *exchange, struct transfers *transfers,
                   const struct exchange_handler *handler)
{
    exchange->transfer.done = on_done;
    exchange->transfers = transfers;
    exchange->handler = handler;
    exchange->timer = evtimer_new(transfers_loop(transfers), on_timer, exchange);
}

void exchange_close(struct exchange *exchange)
{
    stop(exchange);
    event_free(exchange->timer);
    buffer_free(&exchange->head);
}

void exchange_start(struct exchange *exchange, const struct exchange_request *request)
{
    exchange->by_progress = !request->timeout_ms;
    exchange->ends_ms = clock_now_ms() + request->timeout_ms;
    exchange->facts = (struct reply_facts){0};
    exchange->cache = (struct cache_status){0};
    exchange->body_bytes = 0;
    exchange->hung_up = exchange->has_marks = exchange->is_unread = false;
    exchange->asks_marks = request->asks_marks;
    exchange->marks = (struct marks){0};
    buffer_clear(&exchange->head);

    /* As a proxy's client, libcurl would tunnel an https URL past the cache. In absolute form,
     * Squid fetches it itself and stores it under the key that bumped requests have. */
    CURL *handle = exchange->handle =
        transfers_take_handle(exchange->transfers, request->port, request->url);
    curl_easy_setopt(handle, CURLOPT_PRIVATE, exchange);
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, exchange);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, exchange);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, request->headers);
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, request->method);
    set_timer(exchange, INT64_MAX);
    transfers_start(exchange->transfers, handle);
}

static bool on_relief_arrived(struct exchange *relief, struct span part)
{
    (void)part;
    struct exchange *exchange = ((struct relief *)relief)->relieved;
    if (exchange->hung_up || !relief->is_unread || relief->facts.size != exchange->facts.size ||
        relief->facts.validator != exchange->facts.validator)
        return false;
    if (!exchange->is_unread) {
        exchange->is_unread = true;
        set_timer(exchange, 0); /* libcurl cannot cancel a transfer from here */
    }
    exchange->marks = relief->marks;
    return deliver_progress(exchange, relief->body_bytes);
}

static void on_relief_ended(struct exchange *relief, enum ending ending)
{
    struct exchange *exchange = ((struct relief *)relief)->relieved;
    if (!exchange->is_unread) {
        dismiss_relief(exchange);
        return;
    }
    exchange->trouble = relief->trouble;
    stop(exchange);
    exchange->handler->ended(exchange, ending);
}

void exchange_hand_over(struct exchange *exchange, const struct exchange_request *request)
{
    static const struct exchange_handler handler = {on_relief_arrived, on_relief_ended};
    struct relief *relief = exchange->relief = alloc_zeroed(1, sizeof *relief);
    relief->relieved = exchange;
    exchange_open(&relief->exchange, exchange->transfers, &handler);
    exchange_start(&relief->exchange, request);
    relief->exchange.ends_ms = exchange->ends_ms;
}

void exchange_hurry(struct exchange *exchange, int64_t head_within_ms)
{
    if (!exchange->facts.status)
        set_timer(exchange, head_within_ms);
}

void exchange_hang_up(struct exchange *exchange)
{
    end(exchange, ENDING_HUNG_UP, CURLE_WRITE_ERROR);
}

uint64_t exchange_bytes_in_flight(const struct exchange *exchange)
{
    uint64_t size = exchange->facts.size;
    uint64_t most = ASK_LEEWAY_BYTES + exchange->marks.step_bytes;
    return size > exchange->body_bytes ? MIN_OF(size - exchange->body_bytes, most) : 0;
}
