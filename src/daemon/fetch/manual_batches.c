#include "daemon/fetch/manual_batches.h"

#include "base/alloc.h"
#include "base/containers/list.h"
#include "daemon/clock.h"
#include "daemon/fetch/manual_purge.h"

#include <event2/event.h>
#include <stdlib.h>

enum {
    POLL_US = 20000,
    ABANDONED_MS = 60000,
    MOST_PROBES = 8, /* at once, for each batch */
};

struct batch {
    struct list_node listed;
    struct manual_batches *manual;
    uint64_t number;
    int64_t wanted_until_ms;
    enum prefetch_state state; /* what holds it back, or STATE_READY */
    size_t count;
    struct manual_purge *purges; /* one for each item, if they are to be removed */
    struct manual_fetch items[MANUAL_MOST_URLS];
};

struct manual_batches {
    struct engine *engine;
    struct fetcher *fetcher;
    struct event *timer;
    struct list batches;
    uint64_t last_number;
};

static void wake(struct manual_batches *manual, suseconds_t delay_us)
{
    event_add(manual->timer, &(struct timeval){0, delay_us});
}

static size_t count_at(const struct batch *batch, enum manual_step step)
{
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++)
        count += batch->items[i].step == step;
    return count;
}

static void advance_purges(struct batch *batch)
{
    size_t under_way = count_at(batch, MANUAL_STEP_FETCHING);
    batch->state = STATE_READY;
    for (size_t i = 0; i < batch->count && under_way < MOST_PROBES; i++) {
        if (batch->items[i].step == MANUAL_STEP_WAITING) {
            manual_purge_advance(&batch->purges[i]);
            under_way++;
        }
    }
}

/* The probes come last, since one object of a batch may push out another. */
static void advance(struct batch *batch)
{
    batch->state = STATE_READY;
    for (size_t i = 0; i < batch->count && batch->state == STATE_READY; i++)
        if (batch->items[i].step == MANUAL_STEP_WAITING)
            batch->state = manual_fetch_advance(&batch->items[i]);
    if (count_at(batch, MANUAL_STEP_WAITING) || count_at(batch, MANUAL_STEP_FETCHING))
        return;
    size_t probes = count_at(batch, MANUAL_STEP_PROBING);
    for (size_t i = 0; i < batch->count && probes < MOST_PROBES; i++) {
        if (batch->items[i].step == MANUAL_STEP_FETCHED) {
            batch->state = manual_fetch_advance(&batch->items[i]);
            probes++;
        }
    }
}

static void batch_free(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        free((char *)batch->items[i].wanted.url);
        manual_fetch_clear(&batch->items[i]);
        if (batch->purges)
            manual_purge_clear(&batch->purges[i]);
    }
    free(batch->purges);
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
            (batch->purges ? advance_purges : advance)(batch);
        else if (!count_at(batch, MANUAL_STEP_FETCHING) && !count_at(batch, MANUAL_STEP_PROBING))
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

uint64_t manual_batches_begin(struct manual_batches *manual, const json_t *urls,
                              enum manual_aim aim)
{
    if (manual->batches.count >= MANUAL_MOST_BATCHES)
        return 0;
    struct batch *batch = alloc_zeroed(1, sizeof *batch);
    batch->manual = manual;
    batch->number = ++manual->last_number;
    batch->wanted_until_ms = clock_now_ms() + ABANDONED_MS;
    batch->count = json_array_size(urls);
    for (size_t i = 0; i < batch->count; i++) {
        struct manual_entry entry;
        manual_entry_read(json_array_get(urls, i), &entry);
        batch->items[i] =
            (struct manual_fetch){.engine = manual->engine,
                                  .fetcher = manual->fetcher,
                                  .answered = manual->timer,
                                  .wanted = {.url = span_copy(entry.url),
                                             .now = aim == AIM_FETCH_NOW,
                                             .expected = entry.expected},
                                  .step = entry.tunnelled ? MANUAL_STEP_DONE : MANUAL_STEP_WAITING,
                                  .outcome = entry.tunnelled ? MANUAL_TUNNELLED : MANUAL_PENDING};
    }
    batch->purges = aim == AIM_PURGE ? alloc_zeroed(batch->count, sizeof *batch->purges) : NULL;
    for (size_t i = 0; batch->purges && i < batch->count; i++)
        batch->purges[i].item = &batch->items[i];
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

static json_t *result_of(const struct manual_fetch *item)
{
    if (item->step != MANUAL_STEP_DONE)
        return json_null();
    json_t *variant = manual_fetch_variant(item);
    json_t *result = manual_fetch_result(item->outcome, item->facts.status, variant);
    json_decref(variant);
    return result;
}

json_t *manual_batches_report(struct manual_batches *manual, uint64_t number)
{
    struct batch *batch = find(manual, number);
    if (!batch)
        return NULL;
    batch->wanted_until_ms = clock_now_ms() + ABANDONED_MS;
    json_t *results = json_array();
    for (size_t i = 0; i < batch->count; i++)
        json_array_append_new(results, result_of(&batch->items[i]));
    bool done = count_at(batch, MANUAL_STEP_DONE) == batch->count;
    bool waits = batch->state != STATE_READY && batch->state != STATE_ACTIVE;
    size_t unfetched = count_at(batch, MANUAL_STEP_WAITING) + count_at(batch, MANUAL_STEP_FETCHING);
    return json_pack("{sb sI ss? so}", "done", done, "fetched",
                     (json_int_t)(batch->count - unfetched), "waiting",
                     waits ? state_table[batch->state].reason : NULL, "results", results);
}

void manual_batches_end(struct manual_batches *manual, uint64_t number)
{
    struct batch *batch = find(manual, number);
    if (batch)
        batch->wanted_until_ms = 0;
    wake(manual, 0);
}
