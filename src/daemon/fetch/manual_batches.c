#include "daemon/fetch/manual_batches.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/containers/list.h"
#include "base/json_text.h"
#include "daemon/clock.h"

#include <event2/event.h>
#include <stdlib.h>

enum {
    POLL_US = 20000,
    ABANDONED_MS = 60000,
    MOST_PROBES = 8, /* at once, for each batch */
};

enum step {
    STEP_WAITING,
    STEP_FETCHING,
    STEP_FETCHED,
    STEP_PROBING,
    STEP_DONE,
};

struct item {
    struct batch *batch;
    char *url;
    struct manual_prefetch wanted;
    char *headers[VARY_HEADER_COUNT]; /* as last sent */
    enum step step;
    const char *outcome; /* interface; until the probe, what it will be if Squid has no copy */
    const char *reason;
    unsigned status;
    uint8_t vary;
    bool held;
    bool was_held;
};

struct batch {
    struct list_node listed;
    struct manual_batches *manual;
    uint64_t number;
    int64_t wanted_until_ms;
    enum prefetch_state state; /* what holds it back, or STATE_READY */
    size_t unfetched;
    size_t under_way;
    size_t count;
    struct item items[MANUAL_MOST_URLS];
};

struct manual_batches {
    struct engine *engine;
    struct fetcher *fetcher;
    struct event *timer;
    struct list batches;
    uint64_t last_number;
};

/* Answers only set the timer, so nothing new is started while the daemon stops. */
static void wake(struct manual_batches *manual, suseconds_t delay_us)
{
    event_add(manual->timer, &(struct timeval){0, delay_us});
}

static void conclude(struct item *item, enum step step, const char *outcome, const char *reason)
{
    item->step = step;
    item->outcome = outcome;
    item->reason = reason;
}

static void conclude_unreachable(struct item *item)
{
    conclude(item, STEP_DONE, "unreachable", state_table[STATE_UNREACHABLE].reason);
}

static void judge(struct item *item, const struct answer *answer)
{
    const struct reply_facts *facts = &answer->facts;
    if (answer->kind == ANSWER_UNREACHABLE)
        conclude_unreachable(item);
    else if (answer->unresolved)
        conclude(item, STEP_DONE, "unresolved", "Squid's DNS does not know its host.");
    else if (answer->setback == SETBACK_DENIED)
        conclude(item, STEP_DONE, "private",
                 "Squid denies it: a private address outside fetch.allow_networks, or a rule of "
                 "its own.");
    else if (facts->status / 100 == 3)
        conclude(item, STEP_DONE, "redirect", "It redirects; give the URL that it leads to.");
    else if (facts->status && facts->status != 200)
        conclude(item, STEP_DONE, "http_error", "The reply is not the object.");
    else if (answer->setback == SETBACK_TOO_LARGE)
        conclude(item, STEP_DONE, "too_large", "Larger than fetch.max_object_size.");
    else if (answer->setback == SETBACK_NO_ROOM)
        conclude(item, STEP_DONE, "daily_cap", counter_table[COUNT_SKIP_DAILY_CAP].help);
    else if (answer->setback == SETBACK_HIDDEN_ERROR)
        conclude(item, STEP_DONE, "http_error",
                 "The origin fails, and Squid has only a stale copy.");
    else if (answer->kind == ANSWER_BROKEN)
        conclude(item, STEP_DONE, "broken",
                 "The transfer broke off, stalled or passed fetch.timeout.");
    else if (facts->vary & VARY_OTHER)
        conclude(item, STEP_DONE, "vary", "It varies on a header that cannot be repeated.");
    else if (!facts->storable)
        conclude(item, STEP_FETCHED, "unstorable",
                 "Its headers do not let a shared cache serve it.");
    else
        conclude(item, STEP_FETCHED, "not_kept",
                 "Squid has not kept it: see its maximum_object_size, cache size and cache rules.");
}

static void on_fetched(void *context, uint32_t ticket, const struct answer *answer)
{
    struct item *item = context;
    struct batch *batch = item->batch;
    engine_answer(batch->manual->engine, ticket, answer, clock_now_ms());
    item->status = answer->facts.status;
    item->vary = answer->facts.vary;
    item->was_held = answer->kind == ANSWER_HELD;
    judge(item, answer);
    /* The mask only grows, so this ends. */
    if (item->step == STEP_FETCHED && answer->facts.shareable && item->vary & ~item->wanted.vary) {
        item->wanted.vary |= item->vary;
        item->step = STEP_WAITING;
    } else {
        batch->unfetched--;
    }
    batch->under_way--;
    wake(batch->manual, 0);
}

static void on_probed(void *context, uint32_t ticket, const struct answer *answer)
{
    struct item *item = context;
    engine_answer(item->batch->manual->engine, ticket, answer, clock_now_ms());
    item->step = STEP_DONE;
    item->held = answer->kind == ANSWER_HELD;
    if (item->held && item->was_held)
        conclude(item, STEP_DONE, "already_held", "Squid had it already.");
    else if (item->held)
        conclude(item, STEP_DONE, "fetched", "Fetched.");
    else if (answer->kind == ANSWER_UNREACHABLE)
        conclude_unreachable(item);
    item->batch->under_way--;
    wake(item->batch->manual, 0);
}

/* What follows the first `separator` in a counter's name or help. */
static const char *after(const char *text, char separator)
{
    const char *found = strchr(text, separator);
    return found ? found + 1 : text;
}

static void start(struct item *item, struct ask *ask)
{
    bool probes = item->wanted.probe;
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++) {
        if (!probes) {
            free(item->headers[i]);
            item->headers[i] = span_copy(ask->headers[i]);
        }
        ask->headers[i] = span_of(item->headers[i]);
    }
    item->step = probes ? STEP_PROBING : STEP_FETCHING;
    item->batch->under_way++;
    fetcher_start_for(item->batch->manual->fetcher, ask, probes ? on_probed : on_fetched, item);
}

static void offer(struct item *item)
{
    struct batch *batch = item->batch;
    struct ask ask;
    item->wanted.probe = item->step == STEP_FETCHED;
    enum verdict verdict = engine_offer_manual(batch->manual->engine, &item->wanted, &ask);
    if (verdict == VERDICT_PASS) {
        start(item, &ask);
    } else if (verdict_info(verdict).waits) {
        batch->state = engine_waiting_state(batch->manual->engine, verdict);
    } else {
        const struct counter_info *refusal = &counter_table[verdict_info(verdict).counter];
        conclude(item, STEP_DONE, after(refusal->path, '.'), refusal->help);
        batch->unfetched -= !item->wanted.probe;
    }
}

/* The probes come last, since one object of a batch may push out another. */
static void advance(struct batch *batch)
{
    batch->state = STATE_READY;
    for (size_t i = 0; i < batch->count && batch->state == STATE_READY; i++)
        if (batch->items[i].step == STEP_WAITING)
            offer(&batch->items[i]);
    for (size_t i = 0; i < batch->count && !batch->unfetched && batch->under_way < MOST_PROBES; i++)
        if (batch->items[i].step == STEP_FETCHED)
            offer(&batch->items[i]);
}

static void batch_free(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        free(batch->items[i].url);
        for (size_t header = 0; header < VARY_HEADER_COUNT; header++)
            free(batch->items[i].headers[header]);
    }
    list_remove(&batch->manual->batches, &batch->listed);
    free(batch);
}

static void turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct manual_batches *manual = context;
    int64_t now_ms = clock_now_ms();
    engine_tick(manual->engine, now_ms);
    for (struct list_node *next = manual->batches.first; next;) {
        struct batch *batch = LIST_ITEM(next, struct batch, listed);
        next = next->next;
        if (now_ms < batch->wanted_until_ms)
            advance(batch);
        else if (!batch->under_way)
            batch_free(batch);
    }
    if (manual->batches.count)
        wake(manual, POLL_US);
}

struct manual_batches *manual_batches_new(struct event_base *base, struct engine *engine,
                                          struct fetcher *fetcher)
{
    struct manual_batches *manual = alloc_zeroed(1, sizeof *manual);
    *manual = (struct manual_batches){
        .engine = engine,
        .fetcher = fetcher,
        .timer = evtimer_new(base, turn, manual),
        /* A client of an earlier daemon must not be shown another's batch. */
        .last_number = (uint64_t)clock_now_ms(),
    };
    return manual;
}

void manual_batches_free(struct manual_batches *manual)
{
    for (struct list_node *next = manual->batches.first; next;) {
        struct batch *batch = LIST_ITEM(next, struct batch, listed);
        next = next->next;
        batch_free(batch);
    }
    event_free(manual->timer);
    free(manual);
}

uint64_t manual_batches_begin(struct manual_batches *manual, const json_t *urls, bool now)
{
    if (manual->batches.count >= MANUAL_MOST_BATCHES)
        return 0;
    struct batch *batch = alloc_zeroed(1, sizeof *batch);
    batch->manual = manual;
    batch->number = ++manual->last_number;
    batch->wanted_until_ms = clock_now_ms() + ABANDONED_MS;
    batch->count = batch->unfetched = json_array_size(urls);
    for (size_t i = 0; i < batch->count; i++) {
        char *url = alloc_string(json_string_value(json_array_get(urls, i)));
        batch->items[i] =
            (struct item){.batch = batch, .url = url, .wanted = {.url = url, .now = now}};
    }
    list_append(&manual->batches, &batch->listed);
    wake(manual, 0);
    return batch->number;
}

static struct batch *find(const struct manual_batches *manual, uint64_t number)
{
    for (struct list_node *link = manual->batches.first; link; link = link->next) {
        struct batch *batch = LIST_ITEM(link, struct batch, listed);
        if (batch->number == number && batch->wanted_until_ms)
            return batch;
    }
    return NULL;
}

static json_t *result_of(const struct item *item)
{
    json_t *result = json_pack("{sb ss ss}", "held", item->held, "outcome", item->outcome, "reason",
                               item->reason);
    if (item->status)
        json_object_set_new(result, "status", json_integer(item->status));
    if (!item->held || !item->vary)
        return result;
    json_t *variant = json_object();
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++) {
        if (item->vary & 1U << header)
            json_object_set_new(variant, vary_header_name(header),
                                json_text(span_of(item->headers[header])));
    }
    json_object_set_new(result, "variant", variant);
    return result;
}

json_t *manual_batches_report(struct manual_batches *manual, uint64_t number)
{
    struct batch *batch = find(manual, number);
    if (!batch)
        return NULL;
    batch->wanted_until_ms = clock_now_ms() + ABANDONED_MS;
    json_t *results = json_array();
    bool done = true;
    for (size_t i = 0; i < batch->count; i++) {
        const struct item *item = &batch->items[i];
        done &= item->step == STEP_DONE;
        json_array_append_new(results, item->step == STEP_DONE ? result_of(item) : json_null());
    }
    bool waits = batch->state != STATE_READY && batch->state != STATE_ACTIVE;
    return json_pack("{sb ss? so}", "done", done, "waiting",
                     waits ? state_table[batch->state].reason : NULL, "results", results);
}

void manual_batches_end(struct manual_batches *manual, uint64_t number)
{
    struct batch *batch = find(manual, number);
    if (batch)
        batch->wanted_until_ms = 0;
    wake(manual, 0);
}
