#include "engine/model/upkeep.h"

#include "base/alloc.h"

enum {
    SLICE_SLOTS = 2048,
    SLICE_SETS = 256,
    SAMPLE_SLOTS = 8,         /* entries compared to choose one to forget */
    MOST_EPOCHS = 256,        /* after this many at once, nothing is left anyway */
    SPARE_RECORDS = 64,       /* more than one event can add to a table */
    MOST_TRIES = 4096,        /* to make room, for one event */
    SAMPLE_MOST_SLOTS = 4096, /* looked at to find those entries */
    HEADROOM_DIVISOR = 32,
    LEAST_HEADROOM_BYTES = 64 << 10,
    /* Slots are reused, but never given back. So neither table may take more than about a third
     * of model.memory, and there is always room for the other, and for URLs and edges. */
    MEMORY_PER_OBJECT = 240,
    MEMORY_PER_NODE = 100,
    MEMORY_PER_USUAL_URL = 276, /* with its text, nodes and edges */
    PARKED_DIVISOR = 64,        /* a sweep is due when this share of the slots is parked, */
    LEAST_PARKED = 16,          /* and this many more */
    GUESS_WAIT_S = 600,         /* for a user, before a guessed URL may be swept */
};

uint64_t model_urls_within(uint64_t memory_bytes)
{
    return MIN_OF(memory_bytes / MEMORY_PER_USUAL_URL, TABLE_MOST_RECORDS);
}

size_t model_memory(const struct model *model)
{
    return objects_memory(&model->objects) + profiles_memory(&model->profiles) +
           siblings_memory(&model->siblings) + table_memory(&model->groups.table) +
           visits_memory(&model->visits) + pages_memory(&model->pages) +
           page_loads_memory(&model->loads) + graph_memory(&model->graph) +
           clusters_memory(&model->clusters) + direct_table_memory(&model->signatures.expiries) +
           direct_table_memory(&model->guarded) + direct_table_memory(&model->dismissed) +
           model->outside_bytes;
}

void model_report(const struct model *model)
{
    counter_set(model->counters, COUNT_GROUPS, model->groups.table.count);
    counter_set(model->counters, COUNT_VISITS, model->visits.table.count);
    counter_set(model->counters, COUNT_URLS, model->objects.table.count);
    counter_set(model->counters, COUNT_EDGES, model->graph.edge_count);
    counter_set(model->counters, COUNT_PAGE_SETS, model->pages.table.count);
    counter_set(model->counters, COUNT_PAGE_MEMBERS, model->pages.member_count);
    counter_set(model->counters, COUNT_CLUSTERS, model->clusters.count);
    counter_set(model->counters, COUNT_MODEL_BYTES, model_memory(model));
}

static bool is_sweeping(const struct model *model)
{
    return model->sweep_object || model->sweep_node || model->sweep_set;
}

static void start_sweep(struct model *model)
{
    model->sweep_object = 1;
    model->sweep_node = model->sweep_set = 0;
    model->sweep_parked = model->objects.parked_count;
}

void model_advance(struct model *model, int64_t now_ms)
{
    int64_t epoch_ms = model->settings->model_half_life / EPOCHS_PER_HALF_LIFE;
    if (!model->started) {
        model->started = true;
        model->next_epoch_ms += now_ms + epoch_ms;
        model->next_clustering_ms = now_ms;
    } else if (now_ms <= model->now_ms) {
        return;
    }
    model->now_ms = now_ms;

    if (now_ms >= model->next_epoch_ms) {
        int64_t passed = (now_ms - model->next_epoch_ms) / epoch_ms + 1;
        model->next_epoch_ms += passed * epoch_ms;
        model->graph.epoch = (uint16_t)(model->graph.epoch + MIN_OF(passed, MOST_EPOCHS));
        model->pages.epoch = model->graph.epoch;
        model->popularity *= exp2(-(double)passed / EPOCHS_PER_HALF_LIFE);
        model->changed = true;
        if (!is_sweeping(model))
            start_sweep(model);
    }
    for (struct visit *visit; (visit = visits_oldest(&model->visits)) &&
                              now_ms - visit->active_ms >= model->settings->model_visit_timeout;)
        model_end_visit(model, visit);
}

/* Removes the node if it has faded or its object is gone, and returns it otherwise. */
static struct node *tidy_node(struct model *model, uint32_t slot)
{
    struct node *node = graph_at(&model->graph, slot);
    if (!node)
        return NULL;
    if ((float)node->popularity < FADED_COUNT * WEIGHT_ONE ||
        !objects_has(&model->objects, node->object)) {
        graph_remove(&model->graph, slot);
        return NULL;
    }
    graph_prune(&model->graph, node, &model->objects);
    return node;
}

/* The less popular of two entries is worth less, and of two equals the one unused for longer. */
struct worth {
    float popularity;
    uint32_t requested_s;
    uint32_t slot;
};

static bool is_worth_less(struct worth one, struct worth other)
{
    return one.slot &&
           (!other.slot || one.popularity < other.popularity ||
            (one.popularity == other.popularity && one.requested_s < other.requested_s));
}

static struct worth weakest_object(struct model *model)
{
    struct worth weakest = {0};
    for (int i = 0, seen = 0; i < SAMPLE_MOST_SLOTS && seen < SAMPLE_SLOTS; i++) {
        model->object_hand = (model->object_hand + 1) % model->objects.table.end;
        const struct object *object = table_peek(&model->objects.table, model->object_hand);
        if (!object)
            continue;
        seen++;
        struct worth worth = {model_popularity(model, object), object->requested_s,
                              model->object_hand};
        if (is_worth_less(worth, weakest))
            weakest = worth;
    }
    return weakest;
}

static struct worth weakest_node(struct model *model)
{
    struct worth weakest = {0};
    for (int i = 0, seen = 0; i < SAMPLE_MOST_SLOTS && seen < SAMPLE_SLOTS; i++) {
        model->node_hand = (model->node_hand + 1) % model->graph.table.end;
        seen += table_peek(&model->graph.table, model->node_hand) != NULL;
        const struct node *node = tidy_node(model, model->node_hand);
        const struct object *object = node ? objects_get(&model->objects, node->object) : NULL;
        if (!object)
            continue;
        struct worth worth = {(float)node->popularity / WEIGHT_ONE, object->requested_s,
                              model->node_hand};
        if (is_worth_less(worth, weakest))
            weakest = worth;
    }
    return weakest;
}

static bool is_full(const struct model *model, const struct table *table, size_t memory_each)
{
    size_t most =
        MIN_OF(model->settings->model_memory / memory_each, TABLE_MOST_RECORDS - SPARE_RECORDS);
    return table->count > most + (model->loading ? SPARE_RECORDS / 2 : 0);
}

static bool is_short_of_bytes(const struct model *model)
{
    /* Tables grow in steps. The large steps are foreseen; the headroom is for the rest. */
    size_t growth = table_growth(&model->visits.table, 2) +
                    table_growth(&model->objects.table, SPARE_RECORDS) +
                    table_growth(&model->objects.origins.table, SPARE_RECORDS) +
                    (model->loads.latest ? table_growth(&model->pages.table, LEVEL_COUNT) : 0) +
                    table_growth(&model->graph.table, SPARE_RECORDS);
    size_t cap = model->settings->model_memory;
    size_t headroom = MAX_OF(cap / HEADROOM_DIVISOR, LEAST_HEADROOM_BYTES);
    return model_memory(model) + growth > cap - (model->loading ? headroom / 2 : headroom);
}

void model_make_room(struct model *model)
{
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        bool objects_full = is_full(model, &model->objects.table, MEMORY_PER_OBJECT);
        if (!objects_full && !is_full(model, &model->graph.table, MEMORY_PER_NODE) &&
            !is_short_of_bytes(model))
            return;
        /* Looking at nodes clears away what led to forgotten objects, which may be enough. */
        struct worth node = weakest_node(model);
        bool nodes_full = is_full(model, &model->graph.table, MEMORY_PER_NODE);
        bool short_of_bytes = is_short_of_bytes(model);
        struct worth object =
            objects_full || short_of_bytes ? weakest_object(model) : (struct worth){0};
        bool node_first = is_worth_less(node, object);
        if (node.slot && (nodes_full || (short_of_bytes && node_first)))
            graph_remove(&model->graph, node.slot);
        if (object.slot && (objects_full || !node_first))
            model_forget(model, objects_id_at(&model->objects, object.slot));
        if (!model->objects.table.count && !model->graph.table.count)
            return;
    }
}

static bool has_faded(const struct model *model, const struct object *object)
{
    return model_popularity(model, object) < FADED_COUNT &&
           !(object->flags & OBJECT_GUESSED &&
             model_now_s(model) - object->requested_s < GUESS_WAIT_S);
}

/* Objects first, so that the passes over the nodes and the sets drop what led to them. */
static void sweep(struct model *model)
{
    struct objects *objects = &model->objects;
    for (int i = 0; i < SLICE_SLOTS && model->sweep_object; i++) {
        uint32_t slot = model->sweep_object++;
        struct object *object = table_peek(&objects->table, slot);
        if (object && (has_faded(model, object) || objects_is_doomed(objects, object)))
            model_forget(model, objects_id_at(objects, slot));
        if (slot >= objects->table.end) {
            origins_end_doom(&objects->origins);
            model->sweep_object = 0;
            model->sweep_node = 1;
        }
    }
    for (int i = 0; i < SLICE_SLOTS && model->sweep_node; i++) {
        tidy_node(model, model->sweep_node);
        model->sweep_node = model->sweep_node < model->graph.table.end ? model->sweep_node + 1 : 0;
        model->sweep_set = !model->sweep_node;
    }
    for (int i = 0; i < SLICE_SETS && model->sweep_set; i++) {
        pages_tidy(&model->pages, model->sweep_set, objects);
        if (model->sweep_set++ >= model->pages.table.end) {
            origins_end_doom(&model->pages.origins);
            objects_unpark(objects, model->sweep_parked);
            model->sweep_set = 0;
        }
    }
}

size_t model_forget_domain(struct model *model, struct span domain)
{
    size_t count = origins_doom(&model->objects.origins, domain);
    origins_doom(&model->pages.origins, domain);
    siblings_free(&model->siblings);
    start_sweep(model);
    sweep(model);
    model->changed = true;
    model->next_clustering_ms = model->now_ms;
    return count;
}

bool model_work(struct model *model)
{
    const struct objects *objects = &model->objects;
    if (!is_sweeping(model) &&
        objects->parked_count >=
            MIN_OF(objects->table.end / PARKED_DIVISOR, OBJECTS_MOST_PARKED / 2) + LEAST_PARKED)
        start_sweep(model);
    if (is_sweeping(model)) {
        sweep(model);
        return true;
    }
    if (!model->clusters.pending) {
        if (model->now_ms < model->next_clustering_ms)
            return false;
        model->next_clustering_ms = model->now_ms + model->settings->model_recluster_every;
        if (!model->changed) {
            counter_add(model->counters, COUNT_RECLUSTERINGS, 1);
            return false;
        }
        model->changed = false;
        clusters_begin(&model->clusters, &model->graph);
    }
    model_make_room(model);
    if (!clusters_step(&model->clusters, &model->graph, &model->objects, model->settings,
                       SLICE_SLOTS))
        return true;
    counter_add(model->counters, COUNT_RECLUSTERINGS, 1);
    return false;
}
