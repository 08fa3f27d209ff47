/* Top-N: at the start of a visit, the predict.top most popular objects that may be prefetched.
 *
 * Fading keeps objects in order, so one can enter the list only when it is requested. All objects
 * are searched just at the start, since the model may come from disk, and when a place falls
 * vacant. */
#include "base/alloc.h"
#include "engine/model/guard.h"
#include "engine/predict/shortlist.h"

#include <stdlib.h>

enum {
    SLICE_SLOTS = 4096
};

struct ranking {
    uint32_t *objects; /* the most popular first */
    size_t count;
    size_t most;
    uint32_t search_slot; /* the next to look at; 0 when no search is under way */
};

static void *create(struct model *model)
{
    struct ranking *ranking = alloc_zeroed(1, sizeof *ranking);
    ranking->most = model->settings->predict_top;
    ranking->objects = alloc_zeroed(ranking->most, sizeof *ranking->objects);
    ranking->search_slot = 1;
    return ranking;
}

static void destroy(void *state)
{
    struct ranking *ranking = state;
    free(ranking->objects);
    free(ranking);
}

static size_t memory(const void *state, const struct model *model)
{
    (void)model;
    const struct ranking *ranking = state;
    return sizeof *ranking + ranking->most * sizeof *ranking->objects;
}

/* 0 for an object that is forgotten or may not be prefetched. */
static float merit(const struct model *model, uint32_t id)
{
    const struct object *object = objects_get(&model->objects, id);
    return object && !guard_bans(model, object) ? model_popularity(model, object) : 0;
}

static void drop_unfit(struct ranking *ranking, const struct model *model)
{
    size_t kept = 0;
    for (size_t i = 0; i < ranking->count; i++)
        if (merit(model, ranking->objects[i]) > 0)
            ranking->objects[kept++] = ranking->objects[i];
    if (kept < ranking->count)
        ranking->search_slot = 1;
    ranking->count = kept;
}

static void consider(void *state, struct model *model, uint32_t id)
{
    struct ranking *ranking = state;
    float popularity = merit(model, id);
    bool full = ranking->count == ranking->most;
    uint32_t last = full ? ranking->objects[ranking->most - 1] : 0;
    if (popularity <= 0 || (id != last && popularity <= merit(model, last)))
        return;
    drop_unfit(ranking, model);

    size_t at = 0;
    while (at < ranking->count && ranking->objects[at] != id)
        at++;
    if (at == ranking->count) {
        struct url url;
        struct url_text text;
        objects_url(&model->objects, objects_get(&model->objects, id), &text);
        if (guard_url_bans(model, text.text, &url))
            return;
        if (ranking->count < ranking->most)
            ranking->count++;
        at = ranking->count - 1;
    }
    for (; at && merit(model, ranking->objects[at - 1]) < popularity; at--)
        ranking->objects[at] = ranking->objects[at - 1];
    ranking->objects[at] = id;
}

static bool work(void *state, struct model *model)
{
    struct ranking *ranking = state;
    drop_unfit(ranking, model);
    for (int i = 0; i < SLICE_SLOTS && ranking->search_slot; i++) {
        uint32_t slot = ranking->search_slot;
        ranking->search_slot = slot + 1 < model->objects.table.end ? slot + 1 : 0;
        consider(ranking, model, objects_id_at(&model->objects, slot));
    }
    return ranking->search_slot != 0;
}

static void predict(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    const struct ranking *ranking = state;
    if (visit->length != 1)
        return;
    for (size_t i = 0; i < ranking->count; i++)
        if (visit_may_want(visit, model, ranking->objects[i]))
            offers->add(offers->context, ranking->objects[i], 1);
}

const struct predictor predictor_top_n = {
    .create = create,
    .destroy = destroy,
    .note_object = consider,
    .predict = predict,
    .work = work,
    .memory = memory,
};
