/* Sends REQMOD requests to an ICAP server on 127.0.0.1, one at a time on each connection as Squid
 * does, and prints the rate and the answer times as JSON. `icap_load --help` lists the options. */
#include "base/alloc.h"
#include "browsing.h"
#include "loopback.h"

#include <err.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define SECOND_NS INT64_C(1000000000)

enum {
    BATCH = 256,
    PATIENCE_MS = 10000,
    MOST_ANSWER_BYTES = 4096,
    MOST_TIMED_US = 1000000 /* percentiles stop here; the maximum does not */
};

/* Name, default, least, most, help. */
#define OPTIONS(X)                                                                                 \
    X(port, 0, 1, UINT16_MAX, "the ICAP server's port")                                            \
    X(feed, 0, 0, UINT16_MAX, "a port for one log line to each request; 0: none")                  \
    X(connections, 32, 1, 10000, "connections that carry requests")                                \
    X(idle, 0, 0, 50000, "further connections, which send one request before and one after")       \
    X(seconds, 5, 1, 3600, "stop after this long")                                                 \
    X(count, 0, 0, INT64_MAX, "or after this many requests; 0: no limit")                          \
    X(rate, 0, 0, 10000000, "requests a second; 0: as fast as they are answered")                  \
    X(urls, 100000, 1, 1 << 30, "URLs that clients walk among")                                    \
    X(clients, 1000, 1, 1000000, "clients, 50 to a /24")                                           \
    X(churn, 0, 0, 100, "percent of requests that are for an ever new URL")                        \
    X(hits, 0, 0, 100, "percent of log lines that tell of a hit")                                  \
    X(seed, 1, 0, INT32_MAX, "of the walks, and of the new URLs")

struct options {
#define X(name, ...) uint64_t name;
    OPTIONS(X)
#undef X
};

struct connection {
    int descriptor;
    int64_t asked_ns;
    struct buffer answer;
};

struct load {
    struct options options;
    struct browsing *browsing;
    struct buffer service;
    struct buffer request;
    struct buffer feed_lines;
    int feed;
    int poller;
    struct connection *connections; /* the idle ones come last */
    struct connection **unused;
    size_t unused_count;
    int64_t started_ns;
    int64_t starved_ns; /* when a request that was due last found every connection in use */
    uint64_t sent;
    uint64_t answered;
    uint64_t reconnections;
    uint64_t *answers_by_us;
    int64_t slowest_us;
};

static int64_t clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND_NS + now.tv_nsec;
}

static void print_usage(void)
{
    puts("Usage: icap_load --port NUMBER [--OPTION NUMBER]...");
#define X(name, initial, least, most, help) printf("  --%-12s %-7d %s\n", #name, initial, help);
    OPTIONS(X)
#undef X
}

static uint64_t read_number(const char *name, const char *text, uint64_t least, uint64_t most)
{
    uint64_t value;
    if (!span_to_number(span_of(text), &value) || value < least || value > most)
        errx(2, "%s takes a number from %" PRIu64 " to %" PRIu64, name, least, most);
    return value;
}

static struct options read_options(int count, char **arguments)
{
#define X(name, initial, ...) .name = initial,
    struct options options = {OPTIONS(X)};
#undef X
    for (int at = 1; at < count; at += 2) {
#define X(name, initial, least, most, help)                                                        \
    if (strcmp(arguments[at], "--" #name) == 0) {                                                  \
        options.name = read_number(arguments[at], arguments[at + 1], least, most);                 \
        continue;                                                                                  \
    }
        OPTIONS(X)
#undef X
        if (strcmp(arguments[at], "--help") != 0)
            errx(2, "there is no option %s; try --help", arguments[at]);
        print_usage();
        exit(0);
    }
    if (!options.port)
        errx(2, "--port is needed; try --help");
    return options;
}

static void open_connection(struct load *load, struct connection *connection)
{
    connection->descriptor = loopback_connect((uint16_t)load->options.port);
    loopback_watch(load->poller, connection->descriptor, connection);
}

static void ask(struct load *load, struct connection *connection)
{
    browsing_step(load->browsing);
    buffer_clear(&load->request);
    browsing_add_reqmod(load->browsing, buffer_span(&load->service), &load->request);
    loopback_send(connection->descriptor, buffer_span(&load->request));
}

static bool holds(const struct buffer *answer, struct span part)
{
    return memmem(answer->data, answer->length, part.data, part.length);
}

/* True once the answer is whole. Anything but 204 ends the program. */
static bool receive(struct load *load, struct connection *connection)
{
    char bytes[MOST_ANSWER_BYTES];
    struct buffer *answer = &connection->answer;
    ssize_t length = recv(connection->descriptor, bytes, sizeof bytes, 0);
    if (length <= 0)
        errx(1, "the server dropped a connection");
    buffer_add(answer, (struct span){bytes, (size_t)length});
    if (!span_ends_nocase(buffer_span(answer), SPAN("\r\n\r\n")) &&
        answer->length < MOST_ANSWER_BYTES)
        return false;
    if (!span_starts(buffer_span(answer), SPAN("ICAP/1.0 204 ")))
        errx(1, "the answer is not 204: %.*s", (int)strcspn(answer->data, "\r\n"), answer->data);
    if (holds(answer, SPAN("Connection: close"))) {
        close(connection->descriptor);
        open_connection(load, connection);
        load->reconnections++;
    }
    buffer_clear(answer);
    return true;
}

static int await(struct load *load, struct epoll_event *events, int most)
{
    int ready = epoll_wait(load->poller, events, most, PATIENCE_MS);
    if (ready == 0)
        errx(1, "no answer in %d seconds", PATIENCE_MS / 1000);
    return ready;
}

/* Proves that the server holds the connection. No other may have a request under way. */
static void probe(struct load *load, struct connection *connection)
{
    ask(load, connection);
    struct epoll_event event;
    while (await(load, &event, 1) < 0 || !receive(load, event.data.ptr))
        continue;
}

static int64_t due_ns(const struct load *load)
{
    return load->started_ns + (int64_t)((double)load->sent * 1e9 / (double)load->options.rate);
}

static bool has_more(const struct load *load, int64_t now_ns)
{
    return (!load->options.count || load->sent < load->options.count) &&
           now_ns - load->started_ns < (int64_t)load->options.seconds * SECOND_NS;
}

/* At a fixed rate, time spent waiting for a connection counts as answer time. Otherwise a server
 * that stalls would be charged only for the few requests that it had been sent. */
static void send_due(struct load *load, int64_t now_ns)
{
    while (load->unused_count && has_more(load, now_ns)) {
        bool paced = load->options.rate > 0;
        if (paced && due_ns(load) > now_ns)
            return;
        struct connection *connection = load->unused[--load->unused_count];
        bool waited = paced && due_ns(load) <= load->starved_ns;
        connection->asked_ns = waited ? due_ns(load) : now_ns;
        ask(load, connection);
        load->sent++;
        if (load->options.feed)
            browsing_add_feed_line(load->browsing, clock_ns(CLOCK_REALTIME) / 1000000,
                                   &load->feed_lines);
    }
}

static void take_answer(struct load *load, struct connection *connection)
{
    if (!receive(load, connection))
        return;
    int64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    int64_t took_us = (now_ns - connection->asked_ns) / 1000;
    load->answers_by_us[MIN_OF(took_us, MOST_TIMED_US)]++;
    load->slowest_us = MAX_OF(load->slowest_us, took_us);
    load->answered++;
    if (!load->unused_count)
        load->starved_ns = now_ns;
    load->unused[load->unused_count++] = connection;
    send_due(load, now_ns);
}

/* False if the next request fell due before any answer came. */
static bool answer_comes_first(const struct load *load)
{
    int64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (!load->options.rate || !load->unused_count || !has_more(load, now_ns))
        return load->answered < load->sent;
    int64_t wait_ns = MAX_OF(due_ns(load) - now_ns, 0);
    struct timespec wait = {wait_ns / SECOND_NS, wait_ns % SECOND_NS};
    return ppoll(&(struct pollfd){load->poller, POLLIN, 0}, 1, &wait, NULL) > 0;
}

static void run(struct load *load)
{
    int64_t now_ns = load->started_ns = clock_ns(CLOCK_MONOTONIC);
    while (has_more(load, now_ns) || load->answered < load->sent) {
        send_due(load, now_ns);
        struct epoll_event events[BATCH];
        int ready = answer_comes_first(load) ? await(load, events, BATCH) : 0;
        for (int at = 0; at < ready; at++)
            take_answer(load, events[at].data.ptr);
        loopback_send(load->feed, buffer_span(&load->feed_lines));
        buffer_clear(&load->feed_lines);
        now_ns = clock_ns(CLOCK_MONOTONIC);
    }
}

static int percentile_us(const struct load *load, double share)
{
    uint64_t seen = load->answers_by_us[0];
    int us = 0;
    while ((double)seen < share * (double)load->answered)
        seen += load->answers_by_us[++us];
    return us;
}

static void report(const struct load *load, double seconds)
{
    printf("{\"requests\": %" PRIu64 ", \"seconds\": %.3f, \"requests_per_second\": %.0f, "
           "\"reconnections\": %" PRIu64 ", \"idle_connections\": %" PRIu64 ", "
           "\"latency_us\": {\"p50\": %d, \"p90\": %d, \"p99\": %d, \"p999\": %d, "
           "\"max\": %" PRId64 "}}\n",
           load->answered, seconds, (double)load->answered / seconds, load->reconnections,
           load->options.idle, percentile_us(load, 0.5), percentile_us(load, 0.9),
           percentile_us(load, 0.99), percentile_us(load, 0.999), load->slowest_us);
}

static void load_open(struct load *load)
{
    const struct options *options = &load->options;
    load->browsing = browsing_new(&(struct browsing_shape){
        options->urls, options->clients, options->churn, options->seed, options->hits});
    buffer_printf(&load->service, "icap://127.0.0.1:%" PRIu64 "/reqmod", options->port);
    load->answers_by_us = alloc_zeroed(MOST_TIMED_US + 1, sizeof *load->answers_by_us);
    load->connections =
        alloc_zeroed(options->connections + options->idle, sizeof *load->connections);
    load->unused = alloc_zeroed(options->connections, sizeof *load->unused);
    load->poller = epoll_create1(0);
    load->feed = options->feed ? loopback_connect((uint16_t)options->feed) : -1;
    for (size_t at = 0; at < options->connections + options->idle; at++) {
        open_connection(load, &load->connections[at]);
        if (at < options->connections)
            load->unused[load->unused_count++] = &load->connections[at];
        else
            probe(load, &load->connections[at]);
    }
}

static void load_close(struct load *load)
{
    for (size_t at = 0; at < load->options.connections + load->options.idle; at++) {
        close(load->connections[at].descriptor);
        buffer_free(&load->connections[at].answer);
    }
    browsing_free(load->browsing);
    buffer_free(&load->service);
    buffer_free(&load->request);
    buffer_free(&load->feed_lines);
    free(load->answers_by_us);
    free(load->connections);
    free(load->unused);
}

int main(int count, char **arguments)
{
    struct load load = {.options = read_options(count, arguments)};
    loopback_raise_descriptor_limit();
    load_open(&load);
    run(&load);
    double seconds = (double)(clock_ns(CLOCK_MONOTONIC) - load.started_ns) / 1e9;
    for (size_t at = 0; at < load.options.idle; at++)
        probe(&load, &load.connections[load.options.connections + at]);
    report(&load, seconds);
    load_close(&load);
    return 0;
}
