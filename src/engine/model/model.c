#include "engine/model/model.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"

/* Shares of model.memory. */
enum {
    VISITS_DIVISOR = 16,
    PROFILES_DIVISOR = 64,
    GROUPS_DIVISOR = 32,
};

void model_init(struct model *model, const struct settings *settings, struct counters *counters,
                uint64_t seed)
{
    *model = (struct model){.settings = settings, .counters = counters, .seed = seed};
    size_t memory = settings->model_memory;
    objects_init(&model->objects, seed);
    profiles_init(&model->profiles, seed, memory / PROFILES_DIVISOR);
    groups_init(&model->groups, seed,
                MIN_OF(memory / GROUPS_DIVISOR / sizeof(struct group), TABLE_MOST_RECORDS));
    visits_init(&model->visits);
    graph_init(&model->graph, seed);
    clusters_init(&model->clusters);
}

void model_free(struct model *model)
{
    objects_free(&model->objects);
    profiles_free(&model->profiles);
    groups_free(&model->groups);
    visits_free(&model->visits);
    graph_free(&model->graph);
    clusters_free(&model->clusters);
    senders_free(&model->senders);
}

bool model_may_reach(const struct model *model, const struct address *address)
{
    struct networks private = networks_private();
    return !networks_contain(&private, address) ||
           networks_contain(&model->settings->fetch_allow_networks, address);
}

static uint64_t client_key(const struct model *model, const struct request_event *request)
{
    uint64_t key = hash_span(request->client, model->seed);
    return request->label.length ? hash_span(request->label, key) : key;
}

static bool is_robot(struct span agent)
{
    return span_contains_nocase(agent, SPAN("bot/")) || span_contains_nocase(agent, SPAN("bot;")) ||
           span_contains_nocase(agent, SPAN("crawler")) ||
           span_contains_nocase(agent, SPAN("spider"));
}

struct visit *model_find_visit(const struct model *model, const struct request_event *request)
{
    return table_get(&model->visits.table, client_key(model, request));
}

void model_end_visit(struct model *model, struct visit *visit)
{
    if (model->on_visit_end)
        model->on_visit_end(model->on_visit_end_context, visit);
    visits_close(&model->visits, visit);
}

static struct visit *visit_of(struct model *model, const struct request_event *request)
{
    struct visits *visits = &model->visits;
    uint64_t key = client_key(model, request);
    struct visit *visit = table_get(&visits->table, key);
    if (visit) {
        list_move_to_end(&visits->by_activity, &visit->listed);
    } else {
        size_t most = model->settings->model_memory / VISITS_DIVISOR / sizeof(struct visit);
        if (visits->table.count >= MIN_OF(most, TABLE_MOST_RECORDS))
            model_end_visit(model, visits_oldest(visits));
        visit = visits_open(visits, key);
        visit->group = groups_assign(&model->groups, model->settings, request);
        visit->robot = is_robot(request->headers[VARY_USER_AGENT]);
    }
    visit->active_ms = model->now_ms;
    visit->profile = profiles_intern(&model->profiles, request->headers);
    return visit;
}

/* The counter of the reason for which a request is ignored, or COUNT_REQUESTS for none. */
static enum counter reason_to_ignore(const struct request_event *request, struct url *url)
{
    if (!request->is_get)
        return COUNT_IGNORED_METHOD;
    if (!url_parse(request->url, url))
        return COUNT_IGNORED_URL;
    if (request->speculative)
        return COUNT_IGNORED_SPECULATIVE;
    if (request->authorized)
        return COUNT_IGNORED_AUTHORIZED;
    return COUNT_REQUESTS;
}

void model_count_use(const struct model *model, struct object *object)
{
    object->popularity = model_popularity(model, object) + 1;
    object->epoch = model->graph.epoch;
    object->requested_s = model_now_s(model);
}

static void count_request(struct model *model, struct object *object, struct span client)
{
    uint16_t mark = (uint16_t)(hash_span(client, model->seed) % UINT16_MAX + 1);
    if (!object->client)
        object->client = mark;
    else if (object->client != mark)
        object_set_flag(object, OBJECT_SHARED, true);
    model_count_use(model, object);
    model->popularity++;
}

/* A page that cannot be cached still tells what comes next, so it stays in the stream. A URL
 * with a query is most often a one-time beacon, and stays out until its reply has been seen. */
static bool belongs_in_stream(const struct model *model, const struct object *object)
{
    if (object->flags & (OBJECT_ERROR | OBJECT_AUTHORIZED))
        return false;
    if (!(object->flags & OBJECT_KNOWN))
        return !(object->flags & OBJECT_QUERY);
    return object->flags & OBJECT_PAGE ||
           (object->flags & OBJECT_STORABLE && !model->settings->model_pages_only);
}

/* Steps from before the visit's previous request for `id` have counted it already. So a step
 * counts an object once at most, and near / popularity is a probability. */
static void count_edges(struct model *model, const struct visit *visit, uint32_t id)
{
    struct forerunner earlier[VISIT_STEPS + 1];
    size_t count = 0;
    if (visit->step_count && visit->steps[0].object != id)
        earlier[count++] =
            (struct forerunner){NODE_GROUP, visit->group, visit->steps[0].object, true};
    size_t reach = MIN_OF(visit->step_count, model->settings->model_window);
    for (size_t back = 0; back < reach && visit->steps[back].object != id; back++)
        earlier[count++] = (struct forerunner){NODE_ALL, 0, visit->steps[back].object, back == 0};
    if (count)
        graph_count_edges(&model->graph, earlier, count, id);
    if (model->watcher)
        model->watcher->step(model->watcher_context, visit->group, earlier, count, id);
}

static void take_step(struct model *model, struct visit *visit, uint32_t id)
{
    graph_warm(&model->graph, NODE_GROUP, visit->group, id);
    graph_warm(&model->graph, NODE_ALL, 0, id);
    count_edges(model, visit, id);
    graph_count_request(&model->graph, NODE_GROUP, visit->group, id);
    graph_count_request(&model->graph, NODE_ALL, 0, id);
    visit_add_step(visit, id, model->now_ms);
    model->changed = true;
}

static void guard_url(struct model *model, struct span url)
{
    uint64_t key = hash_span(url, model->seed);
    struct object *known = table_get(&model->objects.table, key);
    if (known)
        object_set_flag(known, OBJECT_AUTHORIZED, true);
    else
        model->guarded[key % GUARDED_SLOTS] = (uint32_t)(key >> 32);
}

uint32_t model_obtain(struct model *model, struct span url)
{
    uint32_t id = objects_obtain(&model->objects, url);
    struct object *object = table_at(&model->objects.table, object_slot(id));
    if (object->popularity == 0 && model->guarded[object->key % GUARDED_SLOTS] == object->key >> 32)
        object_set_flag(object, OBJECT_AUTHORIZED, true);
    return id;
}

static struct sighting ignore(struct model *model, enum counter reason, uint32_t id)
{
    counter_add(model->counters, reason, 1);
    return (struct sighting){.object = id};
}

struct sighting model_learn_request(struct model *model, const struct request_event *request)
{
    struct url url;
    enum counter reason = reason_to_ignore(request, &url);
    if (reason == COUNT_IGNORED_AUTHORIZED)
        guard_url(model, request->url);
    if (reason != COUNT_REQUESTS)
        return ignore(model, reason, 0);
    if (!request->client.length)
        return ignore(model, COUNT_IGNORED_NO_CLIENT, objects_find(&model->objects, request->url));

    struct visit *visit = visit_of(model, request);
    visit->robot |= span_equal(url.path, SPAN("/robots.txt"));
    if (visit->robot)
        return ignore(model, COUNT_IGNORED_ROBOT, objects_find(&model->objects, request->url));

    uint32_t id = model_obtain(model, request->url);
    struct object *object = table_at(&model->objects.table, object_slot(id));
    float gap_s = (float)(model_now_s(model) - object->requested_s);
    object->gap = object->popularity > 0 ? (uint8_t)log2f(gap_s + 1) : 0;
    count_request(model, object, request->client);
    groups_count_request(&model->groups, visit->group);
    if (model->watcher)
        model->watcher->request(model->watcher_context, id);
    bool stepped = !request->ranged && belongs_in_stream(model, object);
    if (stepped) {
        take_step(model, visit, id);
        unsigned rank = MIN_OF(visit->length, UINT8_MAX);
        object->rank = (uint8_t)(object->rank ? (3 * object->rank + rank + 1) / 4 : rank);
    }
    return (struct sighting){id, visit, stepped};
}

static void learn_facts(struct model *model, struct object *object, const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    struct address server;
    if (address_parse(reply->server, &server))
        object_set_flag(object, OBJECT_PRIVATE, !model_may_reach(model, &server));
    if (facts->status == 200 && (facts->size || !reply->aborted)) {
        object_learn_reply(object, facts, facts->size ? facts->size : reply->bytes);
        object->profile =
            object->vary ? profiles_intern(&model->profiles, reply->request.headers) : 0;
        if (reply->result == RESULT_MISS && !reply->aborted)
            object->fetch_ms =
                (uint16_t)MIN_OF(reply->time_ms - reply->request.time_ms, UINT16_MAX);
    } else if (facts->status >= 300 && facts->status != 304 && facts->status != 416) {
        object_set_flag(object, OBJECT_ERROR, true);
    }
}

uint32_t model_learn_reply(struct model *model, const struct reply_event *reply)
{
    const struct request_event *request = &reply->request;
    if (!request->is_get || request->speculative || request->authorized ||
        reply->result == RESULT_LOCAL)
        return 0;
    uint32_t id = objects_find(&model->objects, request->url);
    struct object *object = objects_get(&model->objects, id);
    if (!object)
        return 0;

    bool was_in_stream = !request->ranged && belongs_in_stream(model, object);
    learn_facts(model, object, reply);
    if (model->watcher)
        model->watcher->reply(model->watcher_context, id);
    if (was_in_stream && !belongs_in_stream(model, object)) {
        struct visit *visit = model_find_visit(model, request);
        if (visit)
            visit_remove_step(visit, id);
    }
    return id;
}
