#include "engine/plan/ledger.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    DECISIONS_DIVISOR = 1024,
    STOCK_DIVISOR = 32, /* its share of model.memory */
    LONGEST_WAIT_MS = 24 * 3600 * 1000,
    /* How long a reply may take, after a user's request, before we stop waiting for it. Without
     * the feed only a miss is reported, as soon as its headers are in. */
    REPLY_WAIT_MS = 600 * 1000,
    MISS_WAIT_MS = 5 * 1000,
    ROUNDING_MS = 2, /* of a start that is worked out from Squid's duration */
    EXPIRY_SLOTS = 256,
};

void ledger_init(struct ledger *ledger, const struct model *model, const struct settings *settings,
                 struct counters *counters)
{
    *ledger = (struct ledger){.model = model,
                              .settings = settings,
                              .counters = counters,
                              .yield.counters = counters,
                              .sees_hits = true};
    budget_init(&ledger->budget, ledger->settings);
    ledger->decisions.count =
        ledger->settings->model_memory / DECISIONS_DIVISOR / sizeof(struct decision);
    ledger->decisions.items = alloc_zeroed(ledger->decisions.count, sizeof(struct decision));
    table_init(&ledger->flights, sizeof(struct entry));
    table_init(&ledger->stock, sizeof(struct entry));
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->decisions.items);
    table_free(&ledger->flights);
    table_free(&ledger->stock);
}

size_t ledger_memory(const struct ledger *ledger)
{
    return table_memory(&ledger->flights) + table_memory(&ledger->stock) +
           ledger->decisions.count * sizeof(struct decision);
}

size_t ledger_open_count(const struct ledger *ledger)
{
    return ledger->flights.count + ledger->stock.count - ledger->imagined_count;
}

bool ledger_is_asking(const struct ledger *ledger, uint32_t object)
{
    if (table_find(&ledger->flights, hash_mix(object)))
        return true;
    const struct entry *entry =
        ledger->imagined_count ? table_get(&ledger->stock, hash_mix(object)) : NULL;
    return entry && entry->imagined;
}

bool ledger_is_stocked(const struct ledger *ledger, uint32_t object)
{
    return table_find(&ledger->stock, hash_mix(object)) != 0;
}

void ledger_count(struct ledger *ledger, uint32_t object, enum counter counter)
{
    counter_add(ledger->counters, counter, 1);
    decisions_note(&ledger->decisions, ledger->model, object, counter);
}

void ledger_spare(struct ledger *ledger, uint64_t bytes)
{
    counter_add(ledger->counters, COUNT_SPARED_BYTES, bytes);
    budget_refund(&ledger->budget, ledger->settings, bytes);
}

/* The operator's wishes are neither charged nor refunded. */
static bool is_budgeted(const struct entry *entry)
{
    return entry->source != SOURCE_OPERATOR;
}

/* Gives a landed entry its outcome. `spared` is what a user would otherwise have fetched. */
static void settle(struct ledger *ledger, struct entry *entry, uint64_t spared, int64_t waited_ms)
{
    bool served = entry->demand == DEMAND_SERVED;
    if (entry->imagined) {
        ledger->imagined_count--;
        counter_add(ledger->counters, COUNT_DRY_RUN_WANTED, entry->demand == DEMAND_MISSED);
    } else {
        yield_note_outcome(&ledger->yield, entry->source, served, entry->bytes);
        ledger_count(ledger, entry->object,
                     entry->late ? COUNT_LATE
                     : served    ? COUNT_USED
                                 : COUNT_UNUSED);
    }
    if (served && !entry->imagined) {
        /* A hit that is reported is weighed in traffic.c. */
        if (is_budgeted(entry) && (entry->late || !ledger->sees_hits))
            ledger_spare(ledger, spared);
        counter_add(ledger->counters, COUNT_USED_BYTES, spared);
        if (!entry->late && entry->fetch_ms > waited_ms)
            counter_add(ledger->counters, COUNT_SAVED_MS, (uint64_t)(entry->fetch_ms - waited_ms));
    } else if (entry->imagined && entry->demand != DEMAND_NONE) {
        budget_spend(&ledger->budget, -(double)entry->bytes);
    }
    list_remove(&ledger->by_landing, &entry->link);
    table_remove(&ledger->stock, table_find(&ledger->stock, entry->key));
}

static void give_up(struct ledger *ledger, struct entry *entry)
{
    if (entry->demand == DEMAND_WAITING && !ledger->sees_hits)
        entry->demand = DEMAND_SERVED;
    settle(ledger, entry, entry->bytes, 0);
}

static struct entry *add_stock(struct ledger *ledger, const struct entry *landed, int64_t closes_ms)
{
    uint64_t key = hash_mix(landed->object);
    struct entry *earlier = table_get(&ledger->stock, key);
    size_t most = ledger->settings->model_memory / STOCK_DIVISOR / sizeof(struct entry);
    if (!earlier && ledger->stock.count >= MIN_OF(most, TABLE_MOST_RECORDS))
        earlier = LIST_ITEM(ledger->by_landing.first, struct entry, link);
    if (earlier)
        give_up(ledger, earlier);

    struct entry *entry = table_obtain(&ledger->stock, key);
    *entry = *landed;
    entry->key = key;
    entry->closes_ms = MIN_OF(closes_ms, ledger->model->now_ms + LONGEST_WAIT_MS);
    list_append(&ledger->by_landing, &entry->link);
    return entry;
}

uint32_t ledger_open(struct ledger *ledger, const struct entry *ask)
{
    uint32_t ticket = table_add(&ledger->flights, hash_mix(ask->object));
    struct entry *entry = table_at(&ledger->flights, ticket);
    *entry = *ask;
    entry->key = hash_mix(ask->object);
    if (is_budgeted(ask))
        budget_reserve(&ledger->budget, ask->bytes);
    ledger_count(ledger, ask->object, COUNT_ASKED);
    return ticket;
}

static struct entry end_flight(struct ledger *ledger, uint32_t ticket, uint64_t bytes)
{
    struct entry entry = *(struct entry *)table_at(&ledger->flights, ticket);
    table_remove(&ledger->flights, ticket);
    if (is_budgeted(&entry))
        budget_settle(&ledger->budget, entry.bytes, bytes);
    counter_add(ledger->counters, COUNT_PREFETCH_BYTES, bytes);
    counter_add(ledger->counters, COUNT_CHARGED_BYTES, is_budgeted(&entry) ? bytes : 0);
    if (bytes)
        yield_note_fetch(&ledger->yield, entry.source, entry.odds);
    entry.bytes = bytes;
    entry.fetch_ms = (uint32_t)(ledger->model->now_ms - entry.asked_ms);
    return entry;
}

void ledger_close(struct ledger *ledger, uint32_t ticket, enum counter outcome, uint64_t bytes)
{
    struct entry entry = end_flight(ledger, ticket, bytes);
    if (bytes)
        yield_note_outcome(&ledger->yield, entry.source, false, bytes);
    ledger_count(ledger, entry.object, outcome);
}

static void await_reply(struct ledger *ledger, struct entry *entry)
{
    entry->closes_ms = ledger->model->now_ms + (ledger->sees_hits ? REPLY_WAIT_MS : MISS_WAIT_MS);
}

void ledger_land(struct ledger *ledger, uint32_t ticket, uint64_t bytes, uint32_t until_s)
{
    struct entry landed = end_flight(ledger, ticket, bytes);
    ledger_count(ledger, landed.object, COUNT_FETCHED);
    /* `until_s` errs early, and a last-moment hit must still count. */
    struct entry *entry = add_stock(ledger, &landed, ((int64_t)until_s + 3) * 1000);
    if (entry->demand == DEMAND_WAITING)
        await_reply(ledger, entry);
    else if (entry->demand != DEMAND_NONE)
        settle(ledger, entry, bytes, 0);
}

void ledger_imagine(struct ledger *ledger, const struct entry *ask)
{
    const struct object *object = objects_get(&ledger->model->objects, ask->object);
    int64_t lifetime_ms = object->lifetime_s ? object->lifetime_s * 1000LL : LONGEST_WAIT_MS;
    add_stock(ledger, ask, ask->asked_ms + lifetime_ms)->imagined = true;
    ledger->imagined_count++;
    budget_spend(&ledger->budget, (double)ask->bytes);
    counter_add(ledger->counters, COUNT_DRY_RUN_BYTES, ask->bytes);
}

static struct entry *find(const struct ledger *ledger, const struct table *table, uint32_t object,
                          uint16_t variant)
{
    struct entry *entry = table->count ? table_get(table, hash_mix(object)) : NULL;
    return entry && entry->variant == variant && model_now_s(ledger->model) >= entry->useful_s
               ? entry
               : NULL;
}

void ledger_note_request(struct ledger *ledger, uint32_t object, uint16_t variant, int64_t began_ms)
{
    struct entry *entry = find(ledger, &ledger->flights, object, variant);
    if (entry && entry->demand == DEMAND_NONE) {
        entry->demand = DEMAND_WAITING;
        entry->late = true;
    }
    entry = find(ledger, &ledger->stock, object, variant);
    if (entry && entry->demand == DEMAND_NONE) {
        entry->demand = DEMAND_WAITING;
        entry->late =
            !entry->imagined && began_ms + ROUNDING_MS < entry->asked_ms + entry->fetch_ms;
        await_reply(ledger, entry);
    }
}

void ledger_note_reply(struct ledger *ledger, uint32_t object, uint16_t variant,
                       const struct reply_event *reply)
{
    bool served = reply->result == RESULT_HIT || reply->result == RESULT_JOINED;
    struct entry *entry = find(ledger, &ledger->flights, object, variant);
    if (entry && entry->demand == DEMAND_WAITING)
        entry->demand = served ? DEMAND_SERVED : DEMAND_MISSED;

    entry = find(ledger, &ledger->stock, object, variant);
    if (!entry || entry->demand != DEMAND_WAITING)
        return;
    entry->demand = served ? DEMAND_SERVED : DEMAND_MISSED;
    /* A 304 or a range took only part of what we fetched. */
    uint64_t spared =
        reply->facts.status == 200 ? entry->bytes : MIN_OF(entry->bytes, reply->bytes);
    settle(ledger, entry, spared, reply->time_ms - reply->request.time_ms);
}

void ledger_expire(struct ledger *ledger)
{
    for (uint32_t i = 0; ledger->stock.count && i < MIN_OF(ledger->stock.end, EXPIRY_SLOTS); i++) {
        ledger->hand = (ledger->hand + 1) % ledger->stock.end;
        struct entry *entry = table_peek(&ledger->stock, ledger->hand);
        if (entry && ledger->model->now_ms >= entry->closes_ms)
            give_up(ledger, entry);
    }
}
