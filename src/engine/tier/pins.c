#include "engine/tier/pins.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    MEMORY_DIVISOR = 6, /* their share of model.memory: by default, some 200,000 pins */
    PIN_BYTES = 144,    /* with the heaps, and without the URL */
    ASSUMED_CACHE_BYTES = 256 << 20, /* Squid's own default */
    TOUCHES_PER_TURNOVER = 4,        /* users' hits on other objects age a copy too, unseen */
    LEAD_DIVISOR = 10,               /* a job's objects expire together, and must queue */
    SHORTEST_LEAD_MS = 1000,
    LONGEST_LEAD_MS = 600 * 1000,
    EARLY_REFRESH_MS = 3600 * 1000, /* between two refreshes while no user is expected */
    AUDIT_EVERY_MS = 3600 * 1000,   /* for losses that no inflow foretold */
    PAUSE_MS = 100,
    RETRY_MS = 1000, /* doubles with each failure in a row */
    MOST_DOUBLINGS = 12,
};

/* A touch is sent while the copy is still this likely to be there. */
#define TOUCH_ODDS 0.99

struct pin {
    uint64_t key;
    char *url;
    uint64_t size;
    struct expected_reply expected;
    int64_t wanted_ms;
    int64_t until_ms;
    int64_t expires_ms;
    uint32_t lifetime_s;
    uint32_t job;
    uint32_t profile;
    uint8_t vary;
    uint8_t failures; /* losses and failed fetches since a touch last found it */
    bool lost;
};

void pins_init(struct pins *pins, struct model *model, const struct settings *settings,
               struct counters *counters, struct squid_cache *cache, struct requests *requests)
{
    *pins = (struct pins){.model = model,
                          .settings = settings,
                          .counters = counters,
                          .cache = cache,
                          .requests = requests};
    table_init(&pins->table, sizeof(struct pin));
}

#define FOR_PINS(each, slot, pins)                                                                 \
    for (uint32_t slot = 1; (slot) < (pins)->table.end; (slot)++)                                  \
        for (const struct pin *each = table_peek(&(pins)->table, slot); (each); (each) = NULL)

void pins_free(struct pins *pins)
{
    FOR_PINS (pin, slot, pins)
        free(pin->url);
    table_free(&pins->table);
    heap_free(&pins->ends);
    for (size_t duty = 0; duty < DUTY_COUNT; duty++)
        heap_free(&pins->queues[duty].due);
}

size_t pins_memory(const struct pins *pins)
{
    return table_memory(&pins->table) + pins->url_bytes + heap_memory(&pins->ends) +
           heap_memory(&pins->queues[DUTY_TOUCH].due) + heap_memory(&pins->queues[DUTY_FETCH].due);
}

/* 0 if neither the operator nor squid.conf says. */
static uint64_t stated_cache_bytes(const struct pins *pins)
{
    const struct storage_limits *limits = &pins->cache->limits;
    uint64_t in_conf =
        pins->cache->storage_is_read ? MAX_OF(limits->disk_bytes, limits->memory_bytes) : 0;
    /* With two Squids, the setting is for both together. */
    bool is_set = pins->settings->tier_cache_size && pins->settings->tier_layout != LAYOUT_TWO;
    return is_set ? pins->settings->tier_cache_size : in_conf;
}

uint64_t pins_cache_bytes(const struct pins *pins)
{
    uint64_t stated = stated_cache_bytes(pins);
    int64_t estimate = residency_cache_bytes(&pins->cache->holdings.residency);
    return stated ? stated : (uint64_t)MAX_OF(estimate, ASSUMED_CACHE_BYTES);
}

uint64_t pins_capacity(const struct pins *pins)
{
    return pins->settings->tier_layout == LAYOUT_OFF
               ? 0
               : (uint64_t)((double)pins_cache_bytes(pins) * pins->settings->tier_long_share);
}

static uint64_t key_of(const struct pins *pins, struct span url)
{
    return hash_span(url, pins->model->seed) | 1;
}

static uint32_t slot_of(const struct pins *pins, struct span url)
{
    return pins->table.count ? table_find(&pins->table, key_of(pins, url)) : 0;
}

/* Scheduling. */

static void schedule_touch(struct pins *pins, uint32_t slot)
{
    const struct pin *pin = table_at(&pins->table, slot);
    const struct residency *residency = &pins->cache->holdings.residency;
    uint64_t cache_bytes = pins_cache_bytes(pins);
    uint64_t others = cache_bytes - MIN_OF(pins_capacity(pins), cache_bytes);
    int64_t age = (int64_t)(others / TOUCHES_PER_TURNOVER);
    /* Until evictions have been seen, the estimate is far too low. */
    if (residency_is_measured(residency) || !stated_cache_bytes(pins))
        age = MIN_OF(age, residency_age_at(residency, TOUCH_ODDS,
                                           (uint32_t)MIN_OF(pin->size, UINT32_MAX), 1));
    heap_set(&pins->queues[DUTY_TOUCH].due, slot, residency->inflow + MAX_OF(age, 1));
}

static void schedule_refresh(struct pins *pins, uint32_t slot)
{
    const struct pin *pin = table_at(&pins->table, slot);
    struct heap *due = &pins->queues[DUTY_FETCH].due;
    int64_t now_ms = pins->model->now_ms;
    int64_t lead_ms =
        MIN_OF(MAX_OF(pin->lifetime_s * 1000LL / LEAD_DIVISOR, SHORTEST_LEAD_MS), LONGEST_LEAD_MS);
    int64_t soonest_ms = MIN_OF(now_ms + EARLY_REFRESH_MS, pin->wanted_ms - lead_ms);
    if (pin->lifetime_s < PIN_SHORTEST_LIFETIME_S || pin->expires_ms >= pin->until_ms)
        heap_remove(due, slot);
    else
        heap_set(due, slot, MAX_OF(pin->expires_ms - lead_ms, soonest_ms));
}

static void schedule_retry(struct pins *pins, uint32_t slot)
{
    struct pin *pin = table_at(&pins->table, slot);
    int64_t wait_ms = pin->failures ? (int64_t)RETRY_MS << (pin->failures - 1) : 0;
    pin->failures = (uint8_t)MIN_OF(pin->failures + 1, MOST_DOUBLINGS);
    heap_set(&pins->queues[DUTY_FETCH].due, slot, pins->model->now_ms + wait_ms);
}

/* Beginnings and ends. */

static void drop(struct pins *pins, uint32_t slot)
{
    struct pin *pin = table_at(&pins->table, slot);
    pins->bytes -= pin->size;
    pins->url_bytes -= alloc_cost(strlen(pin->url) + 1);
    free(pin->url);
    heap_remove(&pins->ends, slot);
    for (size_t duty = 0; duty < DUTY_COUNT; duty++)
        heap_remove(&pins->queues[duty].due, slot);
    table_remove(&pins->table, slot);
}

static bool has_room(const struct pins *pins, uint64_t size)
{
    return pins->bytes + size <= pins_capacity(pins) && pins->table.count < TABLE_MOST_RECORDS &&
           (size_t)pins->table.count * PIN_BYTES + pins->url_bytes <
               pins->settings->model_memory / MEMORY_DIVISOR;
}

enum pin_result pins_add(struct pins *pins, const struct pin_order *order)
{
    if (pins->settings->tier_layout == LAYOUT_OFF)
        return PIN_NO_TIER;
    uint32_t slot = slot_of(pins, order->url);
    struct pin *pin = table_peek(&pins->table, slot);
    if (!pin) {
        if (!has_room(pins, order->size))
            return PIN_NO_ROOM;
        if (!pins->table.count)
            pins->next_audit_ms = pins->model->now_ms + AUDIT_EVERY_MS;
        slot = table_add(&pins->table, key_of(pins, order->url));
        pin = table_at(&pins->table, slot);
        pin->url = span_copy(order->url);
        pin->wanted_ms = order->wanted_ms;
        pins->url_bytes += alloc_cost(order->url.length + 1);
    }
    if (order->job ? !pin->job || order->until_ms > pin->until_ms : !pin->job) {
        pin->job = order->job;
        pin->until_ms = order->until_ms;
    }
    pins->bytes += order->size - pin->size;
    pin->size = order->size;
    pin->expected = order->expected;
    pin->wanted_ms = MIN_OF(pin->wanted_ms, order->wanted_ms);
    pin->expires_ms = order->expires_ms;
    pin->lifetime_s = order->lifetime_s;
    pin->profile = order->profile;
    pin->vary = order->vary;
    pin->lost = false;
    heap_set(&pins->ends, slot, pin->until_ms);
    schedule_refresh(pins, slot);
    schedule_touch(pins, slot);
    if (order->in_doubt)
        heap_set(&pins->queues[DUTY_TOUCH].due, slot, 0);
    return PIN_DONE;
}

struct pin_state pins_state(const struct pins *pins, struct span url)
{
    const struct pin *pin = table_peek(&pins->table, slot_of(pins, url));
    return pin ? (struct pin_state){true, pin->lost, pin->expires_ms, pin->job}
               : (struct pin_state){0};
}

void pins_drop(struct pins *pins, struct span url)
{
    uint32_t slot = slot_of(pins, url);
    if (slot)
        drop(pins, slot);
}

void pins_drop_job(struct pins *pins, uint32_t job)
{
    FOR_PINS (pin, slot, pins)
        if (pin->job == job)
            drop(pins, slot);
}

void pins_drop_domain(struct pins *pins, struct span domain)
{
    struct url url;
    FOR_PINS (pin, slot, pins)
        if (url_parse(span_of(pin->url), &url) && url_host_within(url.host, domain))
            drop(pins, slot);
}

void pins_doubt(struct pins *pins)
{
    FOR_PINS (pin, slot, pins)
        if (!pin->lost)
            heap_set(&pins->queues[DUTY_TOUCH].due, slot, 0);
}

void pins_note_reply(struct pins *pins, const struct reply_event *reply)
{
    uint32_t slot = slot_of(pins, reply->request.url);
    const struct pin *pin = table_peek(&pins->table, slot);
    if (pin && !pin->job && reply->request.is_get && !reply->request.speculative &&
        !reply->aborted && reply->result != RESULT_LOCAL)
        drop(pins, slot);
}

/* Asks. */

static enum verdict offer(struct pins *pins, enum pin_duty duty, const struct pin *pin,
                          struct ask *ask)
{
    bool touches = duty == DUTY_TOUCH;
    struct request offered = {
        .kind = touches ? KIND_PIN : KIND_MANUAL,
        /* What a source keeps fresh is charged to the budget. */
        .offer = {.profile = pin->profile,
                  .odds = pin->job ? 1 : 0,
                  .source = pin->job ? SOURCE_MANUAL : SOURCE_REFRESH,
                  .expected = pin->expected},
        .vary = pin->vary,
        .renews = !touches && !pin->lost,
    };
    enum verdict verdict = requests_offer_pinned(pins->requests, &offered, pin->url, ask);
    if (verdict != VERDICT_PASS)
        return verdict;
    ask->accepts_stale = touches;
    if (offered.renews) {
        ask->kind = ASK_REFRESH;
        ask->min_fresh_s = pin->lifetime_s / 2;
    }
    counter_add(pins->counters, COUNT_TIER_TOUCHES, touches);
    return verdict;
}

static struct pin_ask *find_ask(struct pin_queue *queue, uint32_t ticket)
{
    for (size_t i = 0; i < PINS_UNDER_WAY; i++)
        if (queue->asks[i].ticket == ticket)
            return &queue->asks[i];
    return NULL;
}

static bool send_due(struct pins *pins, enum pin_duty duty, int64_t reached, struct ask *ask)
{
    struct pin_queue *queue = &pins->queues[duty];
    int64_t now_ms = pins->model->now_ms;
    struct pin_ask *place;
    while (heap_least_key(&queue->due) <= reached && now_ms >= queue->paused_ms &&
           (place = find_ask(queue, 0))) {
        uint32_t slot = heap_pop(&queue->due);
        const struct pin *pin = table_at(&pins->table, slot);
        enum verdict verdict = offer(pins, duty, pin, ask);
        if (verdict == VERDICT_PASS) {
            *place = (struct pin_ask){ask->ticket, pin->key};
            return true;
        }
        if (verdict_info(verdict).is_final) {
            drop(pins, slot);
        } else if (duty == DUTY_FETCH && !verdict_info(verdict).waits) {
            schedule_retry(pins, slot);
        } else {
            /* It goes behind the others that are due, which may be for another host. */
            heap_set(&queue->due, slot, reached);
            queue->paused_ms = now_ms + PAUSE_MS;
        }
    }
    return false;
}

bool pins_next_ask(struct pins *pins, struct ask *ask)
{
    while (heap_least_key(&pins->ends) <= pins->model->now_ms)
        drop(pins, heap_pop(&pins->ends));
    if (pins->table.count && pins->model->now_ms >= pins->next_audit_ms) {
        pins->next_audit_ms = pins->model->now_ms + AUDIT_EVERY_MS;
        pins_doubt(pins);
    }
    return send_due(pins, DUTY_TOUCH, pins->cache->holdings.residency.inflow, ask) ||
           send_due(pins, DUTY_FETCH, pins->model->now_ms, ask);
}

/* Answers. */

static void note_touch(struct pins *pins, uint32_t slot, const struct answer *answer)
{
    struct pin *pin = table_at(&pins->table, slot);
    if (answer->kind == ANSWER_HELD) {
        pin->failures = pin->expires_ms > pins->model->now_ms ? 0 : pin->failures;
        schedule_touch(pins, slot);
    } else if (answer->kind == ANSWER_UNREACHABLE) {
        pins->queues[DUTY_TOUCH].paused_ms = pins->model->now_ms + RETRY_MS;
        heap_set(&pins->queues[DUTY_TOUCH].due, slot, 0);
    } else {
        counter_add(pins->counters, COUNT_TIER_LOST, 1);
        pin->lost = true;
        if (pin->job)
            schedule_retry(pins, slot);
        else
            drop(pins, slot);
    }
}

static void note_fetch(struct pins *pins, uint32_t slot, const struct answer *answer)
{
    struct pin *pin = table_at(&pins->table, slot);
    const struct reply_facts *facts = &answer->facts;
    if (facts->status != 200 || answer->setback || answer->kind == ANSWER_BROKEN ||
        answer->kind == ANSWER_UNREACHABLE || !facts->shareable) {
        schedule_retry(pins, slot);
        return;
    }
    int64_t left_s = (int64_t)facts->lifetime_s - facts->age_s - 1;
    counter_add(pins->counters, COUNT_TIER_REFRESHES, !pin->lost && answer->kind != ANSWER_HELD);
    pin->expires_ms = pins->model->now_ms + 1000 * left_s;
    pin->lifetime_s = facts->lifetime_s;
    /* A cache above may hand out copies that are nearly stale already. */
    if (pin->lifetime_s >= PIN_SHORTEST_LIFETIME_S && left_s < pin->lifetime_s / 4) {
        pin->failures = MAX_OF(pin->failures, 1);
        schedule_retry(pins, slot);
    } else {
        pin->failures = pin->lost ? pin->failures : 0;
        schedule_refresh(pins, slot);
    }
    pin->lost = false;
    schedule_touch(pins, slot);
}

void pins_note_answer(struct pins *pins, uint32_t ticket, const struct answer *answer)
{
    for (enum pin_duty duty = 0; duty < DUTY_COUNT; duty++) {
        struct pin_ask *ask = find_ask(&pins->queues[duty], ticket);
        if (!ask)
            continue;
        ask->ticket = 0;
        uint32_t slot = table_find(&pins->table, ask->key);
        if (slot)
            (duty == DUTY_TOUCH ? note_touch : note_fetch)(pins, slot, answer);
    }
}
