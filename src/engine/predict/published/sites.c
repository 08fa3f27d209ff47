/* Clusters on two levels (Baskaran and Kalaiarasan 2015): each group has a graph of sites, and a
 * graph of pages inside each site. A request brings in its page cluster. One that enters a site
 * also brings in the cluster of sites, each with the page clusters at which it is entered.
 *
 * A site is an object whose text is no URL, so it fades like any other and is never fetched. Its
 * node's edges lead to the sites that came next and, with no `next` count, to its entry pages. */
#include "engine/predict/shortlist.h"

#include <stdio.h>

/* "https://host:8443". Empty if the object is forgotten. */
static struct span origin_of(const struct model *model, uint32_t id)
{
    const struct object *object = objects_get(&model->objects, id);
    return object ? objects_origin(&model->objects, object) : (struct span){0};
}

struct site_name {
    char text[320]; /* a longer origin has no valid host name, and is cut */
};

static struct span name_site(struct span origin, struct site_name *name)
{
    snprintf(name->text, sizeof name->text, "site %.*s", SPAN_ARGS(origin));
    return span_of(name->text);
}

static uint32_t find_site(const struct model *model, struct span origin)
{
    struct site_name name;
    return objects_find(&model->objects, name_site(origin, &name));
}

/* How many steps ago the visit was last on this site before now, or VISIT_STEPS. */
static size_t find_step_on(const struct model *model, const struct visit *visit, struct span origin)
{
    for (size_t back = 1; back < visit->step_count; back++)
        if (span_equal(origin_of(model, visit->steps[back].object), origin))
            return back;
    return VISIT_STEPS;
}

static void enter_site(struct model *model, const struct visit *visit, uint32_t site)
{
    struct graph *graph = &model->graph;
    if (visit->step_count > 1) {
        uint32_t left = find_site(model, origin_of(model, visit->steps[1].object));
        struct node *previous = graph_find(graph, NODE_SITE, visit->group, left);
        if (previous)
            graph_count_edge(graph, previous, site, true);
    }
    struct node *node = graph_count_request(graph, NODE_SITE, visit->group, site);
    graph_count_edge(graph, node, visit->steps[0].object, false);
}

static void learn(void *state, struct model *model, struct visit *visit)
{
    (void)state;
    uint32_t page = visit->steps[0].object;
    struct span origin = origin_of(model, page);
    struct site_name name;
    uint32_t site_id = objects_obtain(&model->objects, name_site(origin, &name));
    struct object *site = table_at(&model->objects.table, object_slot(site_id));
    model_count_use(model, site);

    size_t back = find_step_on(model, visit, origin);
    if (back != 1)
        enter_site(model, visit, site_id);
    uint32_t scope = node_page_scope(visit->group, site);
    if (back != VISIT_STEPS && visit->steps[back].object != page) {
        struct node *previous =
            graph_find(&model->graph, NODE_PAGE, scope, visit->steps[back].object);
        if (previous)
            graph_count_edge(&model->graph, previous, page, true);
    }
    graph_count_request(&model->graph, NODE_PAGE, scope, page);
}

/* The offers of one request. */
struct haul {
    struct model *model;
    const struct visit *visit;
    const struct offers *offers;
    uint32_t room; /* pages that may still be named */

    /* The site in hand, and which of its entry pages have been named, by edge. */
    const struct node *site;
    uint32_t scope;
    bool named[NODE_MOST_EDGES];
};

static bool turn_to_site(struct haul *haul, uint32_t id)
{
    const struct object *site = objects_get(&haul->model->objects, id);
    if (!site)
        return false;
    haul->site = graph_find(&haul->model->graph, NODE_SITE, haul->visit->group, id);
    haul->scope = node_page_scope(haul->visit->group, site);
    memset(haul->named, 0, sizeof haul->named);
    return true;
}

static void name_page(struct haul *haul, uint32_t page)
{
    const struct edge *entry = haul->site ? node_find_edge(haul->site, page) : NULL;
    if (entry)
        haul->named[entry - haul->site->edges] = true;
    if (haul->room && visit_may_want(haul->visit, haul->model, page)) {
        haul->room--;
        haul->offers->add(haul->offers->context, page, 1);
    }
}

/* A page that is in no cluster is named only if `alone_too`. */
static void name_cluster(struct haul *haul, uint32_t page, bool alone_too)
{
    const struct model *model = haul->model;
    uint32_t start = graph_find_slot(&model->graph, NODE_PAGE, haul->scope, page);
    uint32_t cursor = start;
    const struct node *member = clusters_next(&model->clusters, &model->graph, start, &cursor);
    if (member || alone_too)
        name_page(haul, page);
    for (; member && haul->room;
         member = clusters_next(&model->clusters, &model->graph, start, &cursor))
        name_page(haul, member->object);
}

static void name_entry_clusters(struct haul *haul)
{
    const struct settings *settings = haul->model->settings;
    for (size_t i = 0; haul->site && i < haul->site->edge_count && haul->room; i++) {
        const struct edge *edge = &haul->site->edges[i];
        if (haul->named[i] || !weight_reaches(edge->near, settings->model_support))
            continue;
        const struct object *target = objects_get(&haul->model->objects, edge->target);
        if (target && target->flags & OBJECT_KNOWN)
            name_cluster(haul, edge->target,
                         edge->near >= settings->model_confidence * haul->site->popularity);
    }
}

static void predict(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    (void)state;
    struct haul haul = {
        .model = model,
        .visit = visit,
        .offers = offers,
        .room = model->settings->model_cluster_urls,
    };
    struct span origin = origin_of(model, visit->steps[0].object);
    uint32_t site = find_site(model, origin);
    if (!turn_to_site(&haul, site))
        return;
    name_cluster(&haul, visit->steps[0].object, true);
    if (find_step_on(model, visit, origin) == 1)
        return;

    name_entry_clusters(&haul);
    uint32_t start = graph_find_slot(&model->graph, NODE_SITE, visit->group, site);
    uint32_t cursor = start;
    for (const struct node *other;
         haul.room && (other = clusters_next(&model->clusters, &model->graph, start, &cursor));)
        if (turn_to_site(&haul, other->object))
            name_entry_clusters(&haul);
}

const struct predictor predictor_sites = {.learn = learn, .predict = predict};
