#include "daemon/admin/explanation.h"

#include "base/alloc.h"
#include "daemon/admin/json_url.h"
#include "daemon/record/explanation_lines.h"
#include "engine/inspection.h"
#include "engine/pinning.h"
#include "engine/predict/shortlist.h"

enum {
    MOST_NEIGHBOURS = 10
};

static json_t *describe_counter(enum counter id)
{
    return json_pack("{ssss}", "counter", counter_table[id].path, "meaning",
                     counter_table[id].help);
}

static json_t *describe_reasons(const struct reasons *reasons)
{
    json_t *array = json_array();
    for (size_t i = 0; i < reasons->count; i++)
        json_array_append_new(array, describe_counter(reasons->counters[i]));
    return array;
}

static json_t *describe_decision(const struct model *model, const struct explanation *explanation)
{
    if (!explanation->has_decision)
        return json_null();
    json_t *document = describe_counter(explanation->decision);
    json_object_set_new(document, "seconds_ago",
                        json_integer(model_now_s(model) - explanation->decided_s));
    return document;
}

static json_t *describe_prefetch(const struct model *model, const struct explanation *explanation)
{
    static const char *const sources[][2] = {
#define SOURCE(ID, name, traits, code, what) {name, what},
#include "config/sources.def"
#undef SOURCE
    };
    if (!explanation->was_prefetched)
        return json_null();
    json_t *document = describe_counter(explanation->outcome);
    json_object_update_new(document,
                           json_pack("{sIssss}", "seconds_ago",
                                     (json_int_t)(model_now_s(model) - explanation->sent_s),
                                     "source", sources[explanation->source][0], "source_meaning",
                                     sources[explanation->source][1]));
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

static json_t *describe_cache(const struct explanation *explanation)
{
    return json_pack("{sfsosbsb}", "odds_held", (double)explanation->odds_held, "fresh_seconds",
                     explanation->fresh_s ? json_integer(explanation->fresh_s) : json_null(),
                     "long_term", explanation->is_long_term, "queued", explanation->is_queued);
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
    if (!search->object) {
        explanation_add_lines(inquiry->document);
        return true;
    }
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
    explanation_add_lines(inquiry->document);
    return true;
}

static json_t *describe(struct engine *engine, uint32_t id, struct span url)
{
    struct model *model = engine_model(engine);
    const struct object *object = objects_get(&model->objects, id);
    const struct state_info *state = &state_table[engine_state(engine)];
    struct explanation explanation = engine_explain(engine, url);
    json_t *refusals = describe_reasons(&explanation.refusals);
    json_t *document = json_pack("{sosbsO?sossss}", "url", json_text(url), "known", object != NULL,
                                 "obstacle", json_array_get(refusals, 0), "refusals", refusals,
                                 "state", state->name, "state_reason", state->reason);
    struct pin_state pin = engine_pin_state(engine, url);
    if (pin.pinned && pin.job)
        json_object_set_new(document, "job", json_integer(pin.job));
    if (object)
        json_object_update_new(
            document,
            json_pack("{sfsIsosososososb}", "requests", (double)model_popularity(model, object),
                      "idle_seconds", (json_int_t)(model_now_s(model) - object->requested_s),
                      "reply", describe_reply(object), "cache", describe_cache(&explanation),
                      "shortages", describe_reasons(&explanation.shortages), "decision",
                      describe_decision(model, &explanation), "prefetch",
                      describe_prefetch(model, &explanation), "in_ranges",
                      !(object->flags & (OBJECT_KNOWN | OBJECT_ERROR)) && object->popularity > 0 &&
                          (object->last.content || object->last.cors)));
    return document;
}

struct inquiry *explanation_inquiry(struct engine *engine, struct span url, bool tunnels_https)
{
    static const struct visit nobody;
    struct search *search = alloc_zeroed(1, sizeof *search);
    search->model = engine_model(engine);
    search->object = objects_find(&engine_model(engine)->objects, url);
    search->inquiry = (struct inquiry){.step = find_neighbours,
                                       .document = describe(engine, search->object, url)};
    json_object_set_new(search->inquiry.document, "tunnelled",
                        json_boolean(tunnels_https && span_starts(url, SPAN("https:"))));
    shortlist_init(&search->after, engine_model(engine), &nobody, MOST_NEIGHBOURS);
    shortlist_init(&search->before, engine_model(engine), &nobody, MOST_NEIGHBOURS);
    return &search->inquiry;
}
