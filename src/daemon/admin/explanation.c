#include "daemon/admin/explanation.h"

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

/* Null if no rule stands in the way. */
static json_t *describe_obstacle(struct engine *engine, uint32_t id, const char *text)
{
    const struct model *model = engine->model;
    const struct object *object = objects_get(&model->objects, id);
    struct url url;
    enum counter verdict = guard_check_url(model, text, &url);
    if (verdict == VERDICT_PASS)
        verdict = object ? guard_check_facts(model, object) : COUNT_SKIP_UNKNOWN;
    if (verdict == VERDICT_PASS) {
        const struct holding *holding = holdings_of(&engine->squid.holdings, id);
        if (holding->state == HOLDING_FAILED && model_now_s(model) < holding->until_s)
            verdict = COUNT_SKIP_FAILED;
        else if (plan_host_is_paused(engine->plan, url.host))
            verdict = COUNT_SKIP_BACKOFF;
    }
    return verdict == VERDICT_PASS ? json_null() : describe_counter(verdict);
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
        json_array_append_new(array, json_pack("{sosf}", "url", json_url(&model->objects, object),
                                               "odds", (double)list->items[i].odds));
    }
    return array;
}

static void add_neighbours(json_t *document, struct model *model, uint32_t id)
{
    static const struct visit nobody;
    struct shortlist after;
    struct shortlist before;
    shortlist_init(&after, model, &nobody, MOST_NEIGHBOURS);
    shortlist_init(&before, model, &nobody, MOST_NEIGHBOURS);
    for (uint32_t slot = 1; slot < model->graph.table.end; slot++) {
        const struct node *node = table_peek(&model->graph.table, slot);
        if (!node || node->kind != NODE_ALL || !node->popularity)
            continue;
        for (size_t i = 0; i < node->edge_count; i++) {
            const struct edge *edge = &node->edges[i];
            float odds = (float)edge->near / (float)node->popularity;
            if (node->object == id)
                shortlist_add(&after, edge->target, odds);
            else if (edge->target == id)
                shortlist_add(&before, node->object, odds);
        }
    }
    json_object_set_new(document, "predicts", describe_neighbours(model, &after));
    json_object_set_new(document, "predicted_by", describe_neighbours(model, &before));
}

json_t *explanation_document(struct engine *engine, struct span url)
{
    struct model *model = engine->model;
    uint32_t id = objects_find(&model->objects, url);
    const struct object *object = objects_get(&model->objects, id);
    const struct state_info *state = &state_table[engine_state(engine)];
    char *text = span_copy(url);
    json_t *document = json_pack("{sosbsossss}", "url", json_text(url), "known", object != NULL,
                                 "obstacle", describe_obstacle(engine, id, text), "state",
                                 state->name, "state_reason", state->reason);
    free(text);
    if (!object)
        return document;
    json_object_update_new(
        document,
        json_pack("{sfsIsososo}", "requests", (double)model_popularity(model, object),
                  "idle_seconds", (json_int_t)(model_now_s(model) - object->requested_s), "reply",
                  describe_reply(object), "cache", describe_cache(engine, id, object), "decision",
                  describe_decision(engine, id)));
    add_neighbours(document, model, id);
    return document;
}
