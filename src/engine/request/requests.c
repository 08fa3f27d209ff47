#include "engine/request/requests.h"

#include "base/alloc.h"
#include "engine/request/asks.h"
#include "engine/request/life.h"
#include "engine/request/limits.h"

#include <stdlib.h>

#define RATE_MEMORY_MS 2000.0 /* a few ticks, so that the limits follow a burst of requests */

struct requests *requests_new(struct model *model, const struct settings *given,
                              struct squid_cache *cache, struct account *account)
{
    struct requests *all = alloc_zeroed(1, sizeof *all);
    all->model = model;
    all->settings = account->settings;
    all->given = given;
    all->counters = account->counters;
    all->cache = cache;
    all->uplink = account->uplink;
    all->account = account;
    hosts_init(&all->hosts, model->seed);
    suspects_init(&all->suspects, model->seed, all->settings->model_memory);
    ledger_init(&all->ledger, all->settings->model_memory);
    return all;
}

void requests_free(struct requests *all)
{
    hosts_free(&all->hosts);
    suspects_free(&all->suspects);
    heap_free(&all->queue.by_priority);
    ledger_free(&all->ledger);
    free(all);
}

size_t requests_memory(const struct requests *all)
{
    return hosts_memory(&all->hosts) + suspects_memory(&all->suspects) +
           heap_memory(&all->queue.by_priority) + ledger_memory(&all->ledger);
}

void requests_pause(struct requests *all, bool paused)
{
    all->paused = paused;
}

bool requests_are_paused(const struct requests *all)
{
    return all->paused;
}

void requests_set_misfit(struct requests *all, enum misfit_scope scope)
{
    all->misfit = scope;
}

void requests_allow_giving_up(struct requests *all)
{
    all->may_give_up = true;
}

void requests_require_consent(struct requests *all, consent_source *source, void *context)
{
    all->consent = source;
    all->consent_context = context;
}

void requests_observe(struct requests *all, outcome_observer *observer, void *context)
{
    all->observer = observer;
    all->observer_context = context;
}

void requests_follow_load(const struct requests *all, struct settings *view)
{
    limits_follow(all, view);
}

void requests_reconfigure(struct requests *all)
{
    all->uplink->caps.opens_ms = 0;
    all->uplink->caps.refused = false;
    queue_rewind(&all->queue);
}

void requests_tick(struct requests *all)
{
    int64_t now_ms = all->model->now_ms;
    uint64_t total = counter_get(all->counters, COUNT_REQUESTS);
    uint64_t added = all->ticked_ms ? total - all->ticked_requests : 0;
    int64_t interval_ms = all->ticked_ms ? now_ms - all->ticked_ms : 0;
    all->user_rate = (all->user_rate * RATE_MEMORY_MS + 1000 * (double)added) /
                     (RATE_MEMORY_MS + (double)interval_ms);
    all->ticked_ms = now_ms;
    all->ticked_requests = total;
    account_tick(all->account, added, interval_ms);
    strain_tick(&all->strain, now_ms);
    life_expire(all);
}

void requests_report(const struct requests *all)
{
    const uint32_t *counts = all->ledger.counts[LANE_FETCH];
    counter_set(all->counters, COUNT_QUEUED, counts[REQUEST_QUEUED]);
    counter_set(all->counters, COUNT_OPEN,
                counts[REQUEST_SENT] + counts[REQUEST_LANDED] - all->ledger.imagined_count);
    counter_set(all->counters, COUNT_SQUID_BUSY_PERCENT, (uint64_t)(100 * all->strain.busy));
    counter_set(all->counters, COUNT_SQUID_ICAP_SPARED, all->strain.spares_icap);
}

/* Offers. */

void requests_warm(const struct requests *all, uint32_t object)
{
    const struct holdings *holdings = &all->cache->holdings;
    uint32_t slot = object_slot(object);
    if (slot < holdings->capacity)
        warm_both_ends(&holdings->items[slot], sizeof(struct holding));
    objects_warm(&all->model->objects, object);
}

static bool is_safe(struct requests *all, uint32_t object, uint16_t variant)
{
    return market_is_safe(&all->account->market,
                          holdings_of_variant(&all->cache->holdings, object, variant));
}

bool requests_want(struct requests *all, uint32_t object, uint32_t profile)
{
    const struct object *known = objects_get(&all->model->objects, object);
    if (!known || known->flags & OBJECT_ERROR)
        return false;
    if (!known->vary)
        return !is_safe(all, object, 0);
    struct variant_memo *memo = &all->memo;
    if (memo->vary != known->vary || memo->of_client != profile ||
        memo->of_object != known->profile) {
        struct span headers[VARY_HEADER_COUNT];
        if (!profiles_select(&all->model->profiles, known->vary, profile, known->profile, headers))
            return true;
        *memo = (struct variant_memo){profile, known->profile, known->vary,
                                      profiles_variant(known->vary, headers)};
    }
    return !is_safe(all, object, memo->variant);
}

enum verdict requests_offer(struct requests *all, enum request_kind kind, const struct offer *offer)
{
    return life_offer(all, &(struct request){.kind = kind, .offer = *offer});
}

static enum request_kind kind_of_read(enum source source, const struct read_ask *read)
{
    if (read->body.length)
        return KIND_READ_BODY;
    if (read->from_origin)
        return KIND_READ_ORIGIN;
    if (source == SOURCE_MANUAL)
        return KIND_READ_LIST;
    return read->kind == DOCUMENT_HTML || read->kind == DOCUMENT_CSS ? KIND_READ_PAGE
                                                                     : KIND_READ_LIST;
}

enum verdict requests_read(struct requests *all, enum source source, const struct read_ask *read)
{
    struct url_text url;
    struct url parts;
    if (!span_copy_to(read->url, url.text, sizeof url.text) || !url_parse(read->url, &parts))
        return VERDICT_MALFORMED;
    struct read_ask copy = *read;
    struct request offered = {
        .kind = kind_of_read(source, read),
        .subject = hash_span(read->body, hash_span(read->url, all->model->seed + read->tag)),
        .offer = {.object = objects_find(&all->model->objects, read->url), .source = source},
        .read = &copy,
    };
    enum verdict verdict = life_send_at_once(all, &offered, url.text, NULL);
    counter_add(all->counters, COUNT_READ_SHED, verdict == VERDICT_QUEUE_FULL);
    return verdict;
}

enum verdict requests_read_manual(struct requests *all, struct read_ask *read)
{
    enum verdict verdict = requests_read(all, SOURCE_MANUAL, read);
    if (verdict == VERDICT_PASS) {
        struct request *request = LIST_ITEM(all->reads.last, struct request, listed);
        ledger_move(request, NULL);
        read->ticket = request->ticket;
        counter_add(all->counters, COUNT_SQUID_REQUESTS, 1);
    }
    return verdict;
}

enum verdict requests_offer_manual(struct requests *all, struct manual_prefetch *wanted,
                                   struct ask *ask)
{
    struct span url = span_of(wanted->url);
    struct request offered = {.kind = KIND_PROBE,
                              .subject = hash_span(url, all->model->objects.seed),
                              .offer = {.odds = 1, .source = SOURCE_MANUAL}};
    offered.offer.object = objects_find(&all->model->objects, url);
    if (!wanted->probe) {
        offered.kind = wanted->remove ? KIND_REMOVE
                       : wanted->peek ? KIND_PIN
                       : wanted->now  ? KIND_MANUAL_NOW
                                      : KIND_MANUAL;
        offered.offer.expected = wanted->expected;
        const struct object *known = objects_get(&all->model->objects, offered.offer.object);
        /* Most replies that vary do so on Accept-Encoding alone, and then need only one fetch. */
        wanted->vary |=
            (uint8_t)((known ? known->vary & ~VARY_OTHER : 0) | 1 << VARY_ACCEPT_ENCODING);
        /* A package manager, whose list gives sizes, sends none of those headers. */
        if (wanted->headers)
            offered.offer.profile =
                profiles_intern_some(&all->model->profiles, wanted->vary, wanted->headers);
        else if (!wanted->expected.size)
            offered.offer.profile = asks_usual_profile(all, wanted->vary, url);
    }
    offered.vary = wanted->vary;
    return life_send_at_once(all, &offered, wanted->url, ask);
}

enum verdict requests_offer_pinned(struct requests *all, struct request *offered, const char *url,
                                   struct ask *ask)
{
    struct offer *offer = &offered->offer;
    struct span headers[VARY_HEADER_COUNT];
    offered->subject = hash_span(span_of(url), all->model->objects.seed);
    offer->object = objects_find(&all->model->objects, span_of(url));
    /* A profile that no client has used for long is gone. */
    if (!profiles_select(&all->model->profiles, offered->vary, offer->profile, offer->profile,
                         headers))
        offer->profile = asks_usual_profile(all, offered->vary, span_of(url));
    return life_send_at_once(all, offered, url, ask);
}

void requests_take_back(struct requests *all, uint32_t object)
{
    life_take_back(all, object);
}

void requests_drop_run(struct requests *all, uint32_t run)
{
    life_skip_run(all, run, COUNT_SKIP_UNWANTED);
}

void requests_drop_forgotten(struct requests *all)
{
    life_end_forgotten(all);
}

const struct request *requests_next_open(const struct requests *all, uint32_t *cursor)
{
    while (++*cursor < all->ledger.table.end) {
        const struct request *request = table_peek(&all->ledger.table, *cursor);
        if (request && request->kind & KINDS_FETCH && request->state >= REQUEST_SENT)
            return request;
    }
    return NULL;
}

void requests_restore(struct requests *all, struct request *saved)
{
    life_restore(all, saved);
}

/* Questions. */

const struct request *requests_find(const struct requests *all, uint32_t object,
                                    enum request_state state)
{
    const struct object *known = objects_get(&all->model->objects, object);
    return known ? ledger_find(&all->ledger, KIND_PREFETCH, state, known->key) : NULL;
}

const struct decision *requests_decision(const struct requests *all, uint32_t object)
{
    return ledger_decision(&all->ledger, object);
}

size_t requests_explain(struct requests *all, const char *url, enum stage_of_rule stage,
                        enum verdict broken[VERDICT_COUNT])
{
    uint32_t id = objects_find(&all->model->objects, span_of(url));
    const struct object *object = objects_get(&all->model->objects, id);
    const struct request *queued = requests_find(all, id, REQUEST_QUEUED);
    const struct decision *decision = ledger_decision(&all->ledger, id);
    struct request request = {
        .kind = KIND_PREFETCH,
        .offer = {.object = id, .profile = object ? object->profile : 0, .odds = 1}};
    if (queued)
        request.offer = queued->offer;
    else if (decision && !source_has(decision->source, TRAIT_UNBUDGETED))
        request.offer.source = decision->source;
    struct check check = {.all = all, .request = &request, .url = url};
    size_t count = 0;
    for (enum verdict verdict = VERDICT_PASS; (verdict = gate_apply(&check, stage, verdict));)
        broken[count++] = verdict;
    return count;
}
