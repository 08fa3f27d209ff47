#include "daemon/fetch/meter.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/text_file.h"
#include "base/units.h"
#include "daemon/clock.h"

#include <event2/event.h>
#include <stdlib.h>

enum {
    PERIOD_MS = 1000,
    RETRY_MS = 100, /* while Squid is down, so that the fallback rate ends when it is back */
    TIMEOUT_MS = 900,
    FAILURES_BORNE = 2,  /* in a row, so that a restart of Squid passes in silence */
    TIMEOUTS_BORNE = 30, /* more, since a Squid that is merely busy has those too */
    PAGE_MOST_BYTES = 64 * 1024,
};

/* The totals that a reading is made of. */
enum total {
    TOTAL_RECEIVED,           /* by the interface, or by the front Squid */
    TOTAL_LONG_TERM_RECEIVED, /* these two stay 0 with one Squid */
    TOTAL_LONG_TERM_SENT,
    TOTAL_OWN,
    TOTAL_COUNT,
};

struct reading {
    int64_t time_ms; /* 0 if there is none */
    uint64_t totals[TOTAL_COUNT];
};

struct meter {
    struct transfer transfer;
    struct transfers *transfers;
    const struct fetcher *fetcher;
    const struct settings *settings;
    struct meter_sink sink;
    struct event *timer;
    CURL *handle; /* while a page is being read */
    bool at_long_term;
    struct buffer page;
    int64_t due_ms; /* when the reading under way should have begun */
    int64_t next_due_ms;
    struct reading last;
    struct reading next;
    int64_t owed_bytes; /* our own, that were counted a reading later than the total */
    unsigned failures;
    unsigned unanswered; /* requests in a row to the prefetch port */
    enum meter_contact contact;
    int64_t timed_ms; /* when Squid's processor time was last read; 0 if never */
    double processor_ms;
};

static void schedule(struct meter *meter, int wait_ms)
{
    meter->next_due_ms = clock_now_ms() + wait_ms;
    event_add(meter->timer, &(struct timeval){wait_ms / 1000, wait_ms % 1000 * 1000L});
}

static void fail(struct meter *meter, const char *cause)
{
    meter->last.time_ms = 0;
    if (meter->failures > FAILURES_BORNE || ++meter->failures <= FAILURES_BORNE)
        return;
    const struct settings *settings = meter->settings;
    log_warning("cannot read the load from %s%s: %s; prefetching at no more than %s",
                *settings->link_interface ? "interface " : "Squid's counters",
                settings->link_interface, cause,
                units_format(UNIT_RATE, settings->link_fallback_rate).text);
    meter->sink.load(meter->sink.context,
                     &(struct load_event){.time_ms = clock_now_ms(), .unreadable = true});
}

/* What the long-term Squid sent did not cross the uplink, and what it received did. A promotion
 * is in both, and cancels out. */
static void report(struct meter *meter, const int64_t rises[TOTAL_COUNT], int64_t interval_ms)
{
    int64_t user_bytes = rises[TOTAL_RECEIVED] + rises[TOTAL_LONG_TERM_RECEIVED] -
                         rises[TOTAL_LONG_TERM_SENT] - rises[TOTAL_OWN];
    int64_t owed_bytes = meter->owed_bytes;
    meter->owed_bytes = MAX_OF(-user_bytes, 0);
    meter->sink.load(
        meter->sink.context,
        &(struct load_event){.time_ms = meter->next.time_ms,
                             .interval_ms = interval_ms,
                             .user_bytes = (uint64_t)MAX_OF(user_bytes - owed_bytes, 0),
                             .own_bytes = (uint64_t)rises[TOTAL_OWN],
                             .lag_ms = MAX_OF(meter->next.time_ms - meter->due_ms, 0)});
}

static void finish_reading(struct meter *meter)
{
    meter->next.time_ms = clock_now_ms();
    meter->next.totals[TOTAL_OWN] = fetcher_upstream_bytes(meter->fetcher);
    if (meter->failures > FAILURES_BORNE) {
        log_info("the load can be read again");
        meter->sink.load(meter->sink.context, &(struct load_event){.time_ms = meter->next.time_ms});
    }
    meter->failures = 0;
    bool continuous = meter->last.time_ms && meter->next.time_ms > meter->last.time_ms;
    int64_t rises[TOTAL_COUNT];
    for (enum total total = 0; total < TOTAL_COUNT; total++) {
        rises[total] = (int64_t)(meter->next.totals[total] - meter->last.totals[total]);
        /* A total that has fallen has started again, and only the next reading tells anything. */
        continuous = continuous && rises[total] >= 0;
    }
    if (continuous)
        report(meter, rises, meter->next.time_ms - meter->last.time_ms);
    meter->last = meter->next;
}

/* Finds the line that begins with the name and the separator, and gives the word after them. */
static struct span find_word(struct span page, const char *name, char separator)
{
    while (page.length) {
        struct span line = span_cut(&page, '\n');
        if (span_equal(span_trim(span_cut(&line, separator)), span_of(name)))
            return span_next_word(&line);
    }
    return (struct span){0};
}

static bool find_total(struct span page, const char *name, char separator, uint64_t unit,
                       uint64_t *total)
{
    uint64_t count;
    if (!span_to_number(find_word(page, name, separator), &count) || count >= (1ULL << 61) / unit)
        return false;
    *total = count * unit;
    return true;
}

/* A Squid that is too busy to answer some readings has the time in the next. */
static void read_processor(struct meter *meter, struct span page)
{
    char word[32];
    if (!span_copy_to(find_word(page, "cpu_time", '='), word, sizeof word) || !*word)
        return;
    double total_ms = 1000 * strtod(word, NULL);
    struct processor_event event = {clock_now_ms(), clock_now_ms() - meter->timed_ms,
                                    total_ms - meter->processor_ms};
    if (meter->timed_ms && event.interval_ms > 0 && event.used_ms >= 0 && event.used_ms < 1e12)
        meter->sink.processor(meter->sink.context, &event);
    meter->timed_ms = event.time_ms;
    meter->processor_ms = total_ms;
}

/* Unlike /sys, this file always describes the daemon's own network namespace. */
static void read_interface(struct meter *meter)
{
    struct error error;
    buffer_clear(&meter->page);
    if (!text_file_read("/proc/self/net/dev", &meter->page, &error))
        fail(meter, error.text);
    else if (!find_total(buffer_span(&meter->page), meter->settings->link_interface, ':', 1,
                         &meter->next.totals[TOTAL_RECEIVED]))
        fail(meter, "there is no such interface");
    else
        finish_reading(meter);
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    struct meter *meter = context;
    buffer_add(&meter->page, (struct span){data, size * count});
    return meter->page.length > PAGE_MOST_BYTES ? 0 : size * count;
}

static void ask_squid(struct meter *meter, const struct endpoint *squid)
{
    buffer_clear(&meter->page);
    meter->at_long_term = squid != &meter->settings->squid_proxy;
    meter->handle = transfers_handle(squid, "/squid-internal-mgr/counters", TIMEOUT_MS);
    curl_easy_setopt(meter->handle, CURLOPT_PRIVATE, meter);
    curl_easy_setopt(meter->handle, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(meter->handle, CURLOPT_WRITEDATA, meter);
    transfers_start(meter->transfers, meter->handle);
}

static void note_contact(struct meter *meter, CURLcode result)
{
    unsigned borne = result == CURLE_COULDNT_CONNECT ? FAILURES_BORNE : TIMEOUTS_BORNE;
    meter->unanswered = result == CURLE_OK ? 0 : meter->unanswered + 1;
    if (result == CURLE_OK)
        meter->contact = CONTACT_ANSWERS;
    else if (meter->unanswered > borne)
        meter->contact = CONTACT_SILENT;
}

enum meter_contact meter_contact(const struct meter *meter)
{
    return meter->contact;
}

static void on_done(struct transfer *transfer, CURLcode result)
{
    struct meter *meter = (struct meter *)transfer;
    long status = 0;
    curl_easy_getinfo(meter->handle, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_cleanup(meter->handle);
    meter->handle = NULL;

    struct span page = buffer_span(&meter->page);
    uint64_t *totals = meter->next.totals;
    struct error error;
    if (!meter->at_long_term)
        note_contact(meter, result);
    if (result == CURLE_OK && !meter->at_long_term)
        read_processor(meter, page);
    if (*meter->settings->link_interface)
        return;
    if (meter->at_long_term) {
        /* While it is down the front goes direct, and its own total is the whole load. */
        if (result != CURLE_OK ||
            !find_total(page, "server.all.kbytes_in", '=', 1024,
                        &totals[TOTAL_LONG_TERM_RECEIVED]) ||
            !find_total(page, "client_http.kbytes_out", '=', 1024, &totals[TOTAL_LONG_TERM_SENT]))
            totals[TOTAL_LONG_TERM_RECEIVED] = totals[TOTAL_LONG_TERM_SENT] = 0;
        else if (!meter->last.totals[TOTAL_LONG_TERM_SENT] && totals[TOTAL_LONG_TERM_SENT])
            meter->last.time_ms = 0;
        finish_reading(meter);
    } else if (result != CURLE_OK) {
        fail(meter, curl_easy_strerror(result));
        if ((result == CURLE_COULDNT_CONNECT || result == CURLE_COULDNT_RESOLVE_HOST) &&
            meter->failures > FAILURES_BORNE)
            schedule(meter, RETRY_MS);
    } else if (!find_total(page, "server.all.kbytes_in", '=', 1024, &totals[TOTAL_RECEIVED])) {
        error_set(&error, "the reply has status %ld and no server.all.kbytes_in", status);
        fail(meter, error.text);
    } else if (meter->settings->tier_layout == LAYOUT_TWO) {
        ask_squid(meter, &meter->settings->tier_promotion);
    } else {
        finish_reading(meter);
    }
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct meter *meter = context;
    int64_t due_ms = MIN_OF(meter->next_due_ms, clock_now_ms());
    schedule(meter, PERIOD_MS);
    if (meter->handle)
        return;
    meter->due_ms = due_ms;
    meter->next = (struct reading){0};
    if (*meter->settings->link_interface)
        read_interface(meter);
    ask_squid(meter, &meter->settings->squid_proxy);
}

struct meter *meter_new(struct event_base *base, struct transfers *transfers,
                        const struct fetcher *fetcher, const struct settings *settings,
                        struct meter_sink sink)
{
    struct meter *meter = alloc_zeroed(1, sizeof *meter);
    *meter = (struct meter){.transfer.done = on_done,
                            .transfers = transfers,
                            .fetcher = fetcher,
                            .settings = settings,
                            .sink = sink};
    meter->timer = evtimer_new(base, on_timer, meter);
    meter->next_due_ms = clock_now_ms();
    on_timer(-1, 0, meter);
    return meter;
}

void meter_free(struct meter *meter)
{
    if (!meter)
        return;
    if (meter->handle) {
        transfers_cancel(meter->transfers, meter->handle);
        curl_easy_cleanup(meter->handle);
    }
    event_free(meter->timer);
    buffer_free(&meter->page);
    free(meter);
}
