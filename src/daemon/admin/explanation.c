#include "daemon/admin/explanation.h"

#include "base/alloc.h"
#include "daemon/admin/json_url.h"
#include "engine/model/guard.h"
#include "engine/parts.h"
#include "engine/predict/shortlist.h"

#include <stdlib.h>

enum {
    MOST_NEIGHBOURS = 10
};

static json_t *describe_counter(enum counter id)
{
    return json_pack("{ssss}", "counter", counter_table[id].path, "meaning",
                     counter_table[id].help);
}

static void add_refusal(json_t *refusals, enum counter verdict)
{
    if (verdict != VERDICT_PASS)
        json_array_append_new(refusals, describe_counter(verdict));
}

/* Every rule that stands in the way now. */
static json_t *describe_refusals(struct engine *engine, uint32_t id, const char *text)
{
    const struct model *model = engine->model;
    struct squid_state *squid = &engine->squid;
    const struct object *object = objects_get(&model->objects, id);
    json_t *refusals = json_array();
    struct url url;
    enum counter verdict = guard_check_url(model, text, &url);
    add_refusal(refusals, verdict);
    if (verdict == VERDICT_PASS && plan_host_is_paused(engine->plan, url.host))
        add_refusal(refusals, COUNT_SKIP_BACKOFF);

    /* What a document or a playlist has named stands on that, until it is first fetched. */
    verdict = !object ? COUNT_SKIP_UNKNOWN
              : (object->flags & (OBJECT_GUESSED | OBJECT_KNOWN)) == OBJECT_GUESSED
                  ? guard_check_offer(model, object, SOURCE_PLAYLIST)
                  : guard_check_facts(model, object);
    add_refusal(refusals, verdict);
    if (verdict != COUNT_SKIP_UNSTORABLE && squid->storage &&
        !storage_admits(squid->storage, span_of(text)))
        add_refusal(refusals, COUNT_SKIP_UNSTORABLE);
    if (!object)
        return refusals;
    const struct holding *holding = holdings_of(&squid->holdings, id);
    if (holding->state == HOLDING_FAILED && model_now_s(model) < holding->until_s)
        add_refusal(refusals, COUNT_SKIP_FAILED);
    if (object->size > engine->settings.fetch_max_object_size)
        add_refusal(refusals, COUNT_SKIP_TOO_LARGE);
    if (experiment_holds_out(&squid->experiment, model, object))
        add_refusal(refusals, COUNT_SKIP_HELD_OUT);
    return refusals;
}

/* The limits on bytes that it would meet now. */
static json_t *describe_shortages(const struct engine *engine, const struct object *object)
{
    const struct squid_state *squid = &engine->squid;
    json_t *shortages = json_array();
    if (object->size > caps_bytes_left(&squid->uplink.caps, &engine->settings))
        add_refusal(shortages, COUNT_SKIP_DAILY_CAP);
    if (object->size > budget_available(&squid->budget, &engine->settings)) {
        enum counter loan =
            loans_verdict(&squid->loans, SOURCE_PLAYLIST, 0, object->size, engine->model->now_ms);
        add_refusal(shortages, loan == VERDICT_PASS ? COUNT_SKIP_BUDGET : loan);
    }
    return shortages;
}

static json_t *describe_decision(const struct engine *engine, uint32_t id)
{
    const struct decision *decision = plan_decision(engine->plan, id);
    if (!decision)
        return json_null();
    json_t *document = describe_counter(decision->counter);
    json_object_set_new(document, "seconds_ago",
                        json_integer(model_now_s(engine->model) - decision->time_s));
    return document;
}

static json_t *describe_reply(const struct object *object)
{
    if (!(object->flags & OBJECT_KNOWN))
        return json_null();
    json_t *vary = json_array();
    for (enum vary_header header = 0; header <= VARY_HEADER_COUNT; header++)
        if (object->vary >> header & 1)
            json_array_append_new(
                vary, json_string(header < VARY_HEADER_COUNT ? vary_header_name(header) : "other"));
    return json_pack("{sbsIsIsIso}", "storable", object->flags & OBJECT_STORABLE, "bytes",
                     (json_int_t)object->size, "lifetime_seconds", (json_int_t)object->lifetime_s,
                     "fetch_ms", (json_int_t)object->fetch_ms, "vary", vary);
}

static json_t *describe_cache(struct engine *engine, uint32_t id, const struct object *object)
{
    struct holdings *holdings = &engine->squid.holdings;
    const struct holding *holding = holdings_of(holdings, id);
    uint32_t now_s = model_now_s(engine->model);
    bool expires =
        holding_is_fresh(holding, holding->variant, now_s) && holding->until_s < UINT32_MAX;
    return json_pack(
        "{sfsosbsb}", "odds_held",
        (double)holdings_odds(holdings, holding, object->size, holding->variant, now_s),
        "fresh_seconds", expires ? json_integer(holding->until_s - now_s) : json_null(),
        "long_term", tier_has(&engine->tier, id), "queued", plan_is_queued(engine->plan, id));
}

static json_t *describe_neighbours(const struct model *model, const struct shortlist *list)
{
    json_t *array = json_array();
    for (size_t i = 0; i < list->count; i++) {
        const struct object *object = objects_get(&model->objects, list->items[i].object);
        if (object)
            json_array_append_new(array,
                                  json_pack("{sosf}", "url", json_url(&model->objects, object),
                                            "odds", (double)list->items[i].odds));
    }
    return array;
}

/* Edges lead only forward, so finding what comes before an object takes a look at them all. */
struct search {
    struct inquiry inquiry;
    const struct model *model;
    uint32_t object;
    uint32_t cursor;
    struct shortlist after;
    struct shortlist before;
};

static bool find_neighbours(struct inquiry *inquiry)
{
    struct search *search = (struct search *)inquiry;
    const struct table *nodes = &search->model->graph.table;
    if (!search->object)
        return true;
    for (size_t count = 0; count < INQUIRY_SLICE_SLOTS; count++) {
        const struct node *node = table_peek(nodes, ++search->cursor);
        if (!node || node->kind != NODE_ALL || !node->popularity)
            continue;
        for (size_t i = 0; i < node->edge_count; i++) {
            const struct edge *edge = &node->edges[i];
            float odds = (float)edge->near / (float)node->popularity;
            if (node->object == search->object)
                shortlist_add(&search->after, edge->target, odds);
            else if (edge->target == search->object)
                shortlist_add(&search->before, node->object, odds);
        }
    }
    if (search->cursor < nodes->end)
        return false;
    json_object_set_new(inquiry->document, "predicts",
                        describe_neighbours(search->model, &search->after));
    json_object_set_new(inquiry->document, "predicted_by",
                        describe_neighbours(search->model, &search->before));
    return true;
}

static json_t *describe(struct engine *engine, uint32_t id, struct span url)
{
    struct model *model = engine->model;
    const struct object *object = objects_get(&model->objects, id);
    const struct state_info *state = &state_table[engine_state(engine)];
    char *text = span_copy(url);
    json_t *refusals = describe_refusals(engine, id, text);
    free(text);
    json_t *document = json_pack("{sosbsO?sossss}", "url", json_text(url), "known", object != NULL,
                                 "obstacle", json_array_get(refusals, 0), "refusals", refusals,
                                 "state", state->name, "state_reason", state->reason);
    if (object)
        json_object_update_new(
            document,
            json_pack("{sfsIsosososo}", "requests", (double)model_popularity(model, object),
                      "idle_seconds", (json_int_t)(model_now_s(model) - object->requested_s),
                      "reply", describe_reply(object), "cache", describe_cache(engine, id, object),
                      "shortages", describe_shortages(engine, object), "decision",
                      describe_decision(engine, id)));
    return document;
}

struct inquiry *explanation_inquiry(struct engine *engine, struct span url)
{
    static const struct visit nobody;
    struct search *search = alloc_zeroed(1, sizeof *search);
    search->model = engine->model;
    search->object = objects_find(&engine->model->objects, url);
    search->inquiry = (struct inquiry){.step = find_neighbours,
                                       .document = describe(engine, search->object, url)};
    shortlist_init(&search->after, engine->model, &nobody, MOST_NEIGHBOURS);
    shortlist_init(&search->before, engine->model, &nobody, MOST_NEIGHBOURS);
    return &search->inquiry;
}
