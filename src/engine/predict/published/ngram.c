/* N-gram rules (Yang and Zhang 2003): what has come right after the visit's latest run of
 * requests. The longest run that has a rule decides. A run of one is the object's node in the
 * graph of all clients; a longer run has a NODE_RUN. */
#include "base/alloc.h"
#include "base/hash.h"
#include "engine/predict/shortlist.h"

/* Fills `scopes[n]` for the run of n + 1 steps that ends `back` steps ago, and returns the number
 * of runs. Object keys outlast a restart, which ids do not. */
static size_t name_runs(const struct model *model, const struct visit *visit, size_t back,
                        uint32_t scopes[VISIT_STEPS])
{
    if (back >= visit->step_count)
        return 0;
    size_t most = MIN_OF(model->settings->predict_order, visit->step_count - back);
    uint64_t hash = 0;
    size_t count = 1;
    scopes[0] = 0;
    for (; count < most; count++) {
        const struct object *earlier =
            objects_get(&model->objects, visit->steps[back + count].object);
        if (!earlier)
            break;
        hash = hash_mix(hash + earlier->key);
        scopes[count] = (uint32_t)hash;
    }
    return count;
}

static struct node *find_run(struct model *model, const uint32_t *scopes, size_t run, uint32_t last)
{
    return graph_find(&model->graph, run ? NODE_RUN : NODE_ALL, scopes[run], last);
}

static void learn(void *state, struct model *model, struct visit *visit)
{
    (void)state;
    uint32_t before[VISIT_STEPS];
    uint32_t now[VISIT_STEPS];
    size_t before_count = name_runs(model, visit, 1, before);
    size_t now_count = name_runs(model, visit, 0, now);
    uint32_t latest = visit->steps[0].object;

    bool frequent[VISIT_STEPS] = {0};
    for (size_t run = 0; run < before_count; run++) {
        struct node *node = find_run(model, before, run, visit->steps[1].object);
        if (node && run)
            graph_count_edge(&model->graph, node, latest, true);
        const struct edge *edge = node ? node_find_edge(node, latest) : NULL;
        frequent[run + 1] = edge && weight_reaches(edge->next, model->settings->model_support);
    }
    /* Most runs never recur. Until one is frequent, the edge from its beginning counts it. */
    for (size_t run = 1; run < now_count; run++)
        if (frequent[run] || find_run(model, now, run, latest))
            graph_count_request(&model->graph, NODE_RUN, now[run], latest);
}

static void predict(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    (void)state;
    uint32_t scopes[VISIT_STEPS];
    struct shortlist list;
    shortlist_init(&list, model, visit, SHORTLIST_MOST);
    for (size_t run = name_runs(model, visit, 0, scopes); run--;) {
        const struct node *node = find_run(model, scopes, run, visit->steps[0].object);
        if (node && shortlist_add_edges(&list, node, true))
            break;
    }
    shortlist_offer(&list, offers);
}

const struct predictor predictor_ngram = {.learn = learn, .predict = predict};
