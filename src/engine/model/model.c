#include "engine/model/model.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"

/* Shares of model.memory. */
enum {
    VISITS_DIVISOR = 16,
    PROFILES_DIVISOR = 64,
    GROUPS_DIVISOR = 32,
    PAGES_DIVISOR = 8,
    LOADS_DIVISOR = 64,
};

enum {
    GUARDED_SLOTS = 4096,
    DISMISSED_SLOTS = 4096,
    USUAL_BYTES = 16 * 1024, /* of an object whose size no reply has shown */
    SHARING_BROWSERS = 3,    /* at one address, which then count as two clients */
};

struct guarded_url {
    uint32_t tag;
};

struct dismissed_url {
    uint16_t tag;
};

void model_init(struct model *model, const struct settings *settings, struct counters *counters,
                uint64_t seed)
{
    *model = (struct model){.settings = settings, .counters = counters, .seed = seed};
    model->fleet_seed = hash_span(span_of(settings->fleet_prefix), 0);
    size_t memory = settings->model_memory;
    objects_init(&model->objects, seed);
    profiles_init(&model->profiles, seed, memory / PROFILES_DIVISOR);
    siblings_init(&model->siblings, seed, memory);
    groups_init(&model->groups, seed,
                MIN_OF(memory / GROUPS_DIVISOR / sizeof(struct group), TABLE_MOST_RECORDS));
    visits_init(&model->visits, seed);
    graph_init(&model->graph, seed);
    clusters_init(&model->clusters);
    pages_init(&model->pages, seed, memory / PAGES_DIVISOR);
    page_loads_init(&model->loads, &model->objects, &model->pages, model->fleet_seed,
                    memory / LOADS_DIVISOR);
    signatures_init(&model->signatures, seed);
    model->guarded = DIRECT_TABLE_OF(struct guarded_url, tag, GUARDED_SLOTS);
    model->dismissed = DIRECT_TABLE_OF(struct dismissed_url, tag, DISMISSED_SLOTS);
}

void model_free(struct model *model)
{
    objects_free(&model->objects);
    profiles_free(&model->profiles);
    siblings_free(&model->siblings);
    groups_free(&model->groups);
    visits_free(&model->visits);
    graph_free(&model->graph);
    clusters_free(&model->clusters);
    pages_free(&model->pages);
    page_loads_free(&model->loads);
    signatures_free(&model->signatures);
    senders_free(&model->senders);
    direct_table_free(&model->guarded);
    direct_table_free(&model->dismissed);
}

bool model_may_reach(const struct model *model, const struct address *address)
{
    struct networks private = networks_private();
    return !networks_contain(&private, address) ||
           networks_contain(&model->settings->fetch_allow_networks, address);
}

struct visit *model_find_visit(const struct model *model, const struct request_event *request)
{
    return table_get(&model->visits.table, visit_key(request, model->seed));
}

void model_end_visit(struct model *model, struct visit *visit)
{
    if (model->on_visit_end)
        model->on_visit_end(model->on_visit_end_context, visit);
    visits_close(&model->visits, visit);
}

/* Marks a visit as active. If there is none, makes room for one and returns NULL. */
static struct visit *resume_visit(struct model *model, uint64_t place)
{
    struct visits *visits = &model->visits;
    struct visit *visit = table_get(&visits->table, place);
    size_t most = model->settings->model_memory / VISITS_DIVISOR / sizeof(struct visit);
    if (visit)
        list_move_to_end(&visits->by_activity, &visit->listed);
    else if (visits->table.count >= MIN_OF(most, TABLE_MOST_RECORDS))
        model_end_visit(model, visits_oldest(visits));
    return visit;
}

static struct visit *visit_of(struct model *model, const struct request_event *request)
{
    struct visit *visit = resume_visit(model, visit_key(request, model->seed));
    if (!visit) {
        visit = visits_open(&model->visits, request);
        visit->group = groups_assign(&model->groups, model->settings, request);
    }
    visit->active_ms = model->now_ms;
    visit->profile = profiles_intern(&model->profiles, request->headers);
    return visit;
}

/* Never 0. */
static uint32_t hash_host(const struct model *model, const struct url *url)
{
    return (uint32_t)hash_span(url->host, model->seed) | 1;
}

/* The visit that takes the client's next step: its own, or in a crowd its trail on the host. */
static struct visit *visit_to_step(struct model *model, struct visit *client, uint32_t host)
{
    visit_judge_crowd(client, host, model_now_s(model));
    if (!client->crowded)
        return client;
    struct visit *trail = resume_visit(model, visit_trail_place(client, host));
    if (!trail)
        trail = visits_open_trail(&model->visits, client, host);
    trail->active_ms = model->now_ms;
    trail->profile = client->profile;
    return trail;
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

/* One person may have an IPv4 address and an IPv6 one, and two browsers. So it takes two addresses
 * of one family, or more browsers than that, to show that a URL is not one person's. */
static void note_client(const struct model *model, struct object *object,
                        const struct request_event *request)
{
    const unsigned ipv6 = 1U << 15;
    unsigned mark = (unsigned)(hash_span(request->client, model->seed) % (ipv6 - 1) + 1) |
                    (span_has(request->client, ':') && !span_has(request->client, '.') ? ipv6 : 0);
    bool is_other = object->client && object->client != mark && !((object->client ^ mark) & ipv6);
    object->client = (uint16_t)mark;
    object->agents |=
        (uint8_t)(1U << hash_span(request->headers[VARY_USER_AGENT], model->seed) % 8);
    if (is_other || __builtin_popcount(object->agents) >= SHARING_BROWSERS)
        object_set_flag(object, OBJECT_SHARED, true);
}

static void count_request(struct model *model, uint32_t id, const struct request_event *request)
{
    struct object *object = objects_get(&model->objects, id);
    float gap_s = (float)(model_now_s(model) - object->requested_s);
    object->gap = object->popularity > 0 ? (uint8_t)log2f(gap_s + 1) : 0;
    if (!(object->flags & OBJECT_SHARED))
        note_client(model, object, request);
    object->last.has_cookie |= request->has_cookie;
    model_count_use(model, object);
    model->popularity++;
    if (model->watcher)
        model->watcher->request(model->watcher_context, id);
}

static bool learns_pages(const struct model *model)
{
    return model->settings->predict_method == METHOD_auto &&
           settings_use(model->settings, INGREDIENT_PAGE_OBJECTS);
}

/* A page that cannot be cached still tells what comes next, so it stays in the stream. A URL
 * with a query is most often a one-time beacon, and stays out until its reply has been seen. A
 * playlist is reloaded between segments, and would seem to lead to all that were ever played. */
static bool belongs_in_stream(const struct model *model, const struct object *object)
{
    if (object->flags & (OBJECT_ERROR | OBJECT_AUTHORIZED | OBJECT_PLAYLIST))
        return false;
    if (!(object->flags & OBJECT_KNOWN))
        return !(object->flags & OBJECT_QUERY);
    return object->flags & OBJECT_PAGE ||
           (object->flags & OBJECT_STORABLE && !model->settings->model_pages_only);
}

/* A page's parts are learned as a set, and would only push the pages out of each other's window.
 * So would the one-time requests that it goes on to make. */
static bool is_a_step(const struct model *model, const struct object *object,
                      const struct request_event *request, struct placing placing)
{
    bool is_embedded =
        request->destination == DESTINATION_EMBEDDED || request->destination == DESTINATION_FRAME;
    if (placing.is_part ||
        (is_embedded && request->referrer.length && !object_lasts(object) && learns_pages(model)))
        return false;
    return !request->ranged && belongs_in_stream(model, object);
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
    uint64_t key = objects_key(&model->objects, url);
    struct object *known = table_get(&model->objects.table, key);
    if (known)
        object_set_flag(known, OBJECT_AUTHORIZED, true);
    else
        direct_table_obtain(&model->guarded, key);
}

static uint32_t obtain(struct model *model, struct span url)
{
    if (model->watcher)
        model->watcher->url(model->watcher_context, url);
    uint32_t id = objects_obtain(&model->objects, url);
    struct object *object = table_at(&model->objects.table, object_slot(id));
    if (object->popularity == 0 && direct_table_get(&model->guarded, object->key))
        object_set_flag(object, OBJECT_AUTHORIZED, true);
    return id;
}

uint32_t model_obtain(struct model *model, struct span url)
{
    uint32_t id = obtain(model, url);
    objects_respell(&model->objects, id, url);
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
    uint32_t host = hash_host(model, &url);
    visit_judge_robot(visit, request, url.path, host, model_now_s(model));
    if (visit->robot)
        return ignore(model, COUNT_IGNORED_ROBOT, objects_find(&model->objects, request->url));

    /* That this URL is an alias is only a prediction, so the object keeps the text that it has. */
    uint32_t id = obtain(model, request->url);
    count_request(model, id, request);
    groups_count_request(&model->groups, visit->group);
    struct placing placing = learns_pages(model)
                                 ? page_loads_note_request(&model->loads, visit, request, &url, id)
                                 : (struct placing){0};
    struct object *object = objects_get(&model->objects, id);
    struct sighting sighting = {.object = id,
                                .visit = visit,
                                .stepped = is_a_step(model, object, request, placing),
                                .among_many = visit_is_among_many(visit),
                                .load = placing.begun};
    if (sighting.stepped) {
        sighting.visit = visit_to_step(model, visit, host);
        take_step(model, sighting.visit, id);
        unsigned rank = MIN_OF(sighting.visit->length, UINT8_MAX);
        object->rank = (uint8_t)(object->rank ? (3 * object->rank + rank + 1) / 4 : rank);
    }
    return sighting;
}

static void learn_facts(struct model *model, struct object *object, const struct reply_event *reply)
{
    const struct reply_facts *facts = &reply->facts;
    struct address server;
    if (address_parse(reply->server, &server))
        object_set_flag(object, OBJECT_PRIVATE, !model_may_reach(model, &server));
    /* Browsers that have it already may be the only ones to ask, but Squid's copy is whole. */
    bool only_confirmed = facts->status == 304 && facts->storable &&
                          !(object->flags & OBJECT_KNOWN) &&
                          (reply->result == RESULT_HIT || reply->result == RESULT_REVALIDATED);
    if (only_confirmed || (facts->status == 200 && (facts->size || !reply->aborted))) {
        uint64_t likely_size = only_confirmed ? USUAL_BYTES : reply->bytes;
        object_learn_reply(object, facts, facts->size ? facts->size : likely_size);
        if (reply->result == RESULT_MISS && !reply->aborted)
            object->fetch_ms =
                (uint16_t)MIN_OF(reply->time_ms - reply->request.time_ms, UINT16_MAX);
    } else if (facts->status == 204 ||
               (facts->status >= 300 && facts->status != 304 && facts->status != 416)) {
        object_set_flag(object, OBJECT_ERROR, true);
    }
}

static void take_back_step(const struct model *model, const struct request_event *request,
                           uint32_t id)
{
    struct visit *visit = model_find_visit(model, request);
    struct url url;
    if (visit && visit->crowded && url_parse(request->url, &url))
        visit = table_get(&model->visits.table, visit_trail_place(visit, hash_host(model, &url)));
    if (visit)
        visit_remove_step(visit, id);
}

/* Whether it may be prefetched or tell what comes next, whoever else asks for it. */
static bool is_of_use(const struct object *object, const struct request_event *request)
{
    if (object_lasts(object) || object->flags & OBJECT_PLAYLIST ||
        request->destination == DESTINATION_PAGE)
        return true;
    return request->destination == DESTINATION_UNKNOWN &&
           (object->flags & (OBJECT_PAGE | OBJECT_ERROR)) == OBJECT_PAGE;
}

void model_forget(struct model *model, uint32_t id)
{
    objects_remove(&model->objects, id);
    counter_add(model->counters, COUNT_FORGOTTEN, 1);
}

/* The object's first reply was of no use. Unless it is asked for again soon, it is forgotten. */
static void note_fleeting(struct model *model, uint32_t id)
{
    const struct object *object = objects_get(&model->objects, id);
    if (direct_table_get(&model->dismissed, object->key))
        return;
    uint32_t *place = &model->fleeting[model->fleeting_count++ % FLEETING_SLOTS];
    const struct object *oldest = *place != id ? objects_get(&model->objects, *place) : NULL;
    /* A ban must be remembered. */
    if (oldest && !object_lasts(oldest) && oldest->popularity <= 1 &&
        !(oldest->flags & (OBJECT_AUTHORIZED | OBJECT_GUESSED))) {
        direct_table_obtain(&model->dismissed, oldest->key);
        model_forget(model, *place);
    }
    *place = id;
}

/* Whether the request for this URL is all that the object stands for. */
static bool is_tentative(const struct model *model, const struct object *object, struct span url)
{
    return object && !(object->flags & (OBJECT_KNOWN | OBJECT_GUESSED)) &&
           objects_has_url(&model->objects, object, url);
}

void model_learn_store_id(struct model *model, const struct request_event *request)
{
    struct objects *objects = &model->objects;
    if ((!request->store_id.length && !store_ids_in_use(&objects->store_ids)) || !request->is_get)
        return;
    uint32_t id = objects_find(objects, request->url);
    const struct object *object = objects_get(objects, id);
    store_ids_learn(&objects->store_ids, request->url, request->store_id);
    uint64_t key = store_ids_predict(&objects->store_ids, request->url).hash;
    bool is_guarded = request->authorized;
    if (is_tentative(model, object, request->url) && object->key != key) {
        is_guarded |= (object->flags & OBJECT_AUTHORIZED) != 0;
        if (table_find(&objects->table, key)) {
            objects_remove(objects, id);
            count_request(model, obtain(model, request->url), request);
        } else {
            objects_identify(objects, id, request->url);
        }
    }
    if (is_guarded)
        guard_url(model, request->url);
}

/* A URL that works becomes the object's text. One that fails, as by an old signature, says nothing
 * against the others. Returns whether the reply tells of the object. */
static bool note_alias(struct model *model, uint32_t id, const struct reply_event *reply)
{
    struct objects *objects = &model->objects;
    unsigned status = reply->facts.status;
    if (!store_ids_in_use(&objects->store_ids))
        return true;
    if (status != 200 && status != 206 && status != 304)
        return objects_has_url(objects, objects_get(objects, id), reply->request.url);
    objects_respell(objects, id, reply->request.url);
    if (reply->request.store_id.length)
        signatures_note(&model->signatures, reply, model_now_s(model));
    return true;
}

uint32_t model_learn_reply(struct model *model, const struct reply_event *reply)
{
    const struct request_event *request = &reply->request;
    if (!request->is_get || request->speculative || request->authorized ||
        reply->result == RESULT_LOCAL)
        return 0;
    uint32_t id = objects_find(&model->objects, request->url);
    struct object *object = objects_get(&model->objects, id);
    if (!object || !note_alias(model, id, reply))
        return 0;

    bool was_in_stream = !request->ranged && belongs_in_stream(model, object);
    bool was_new = !(object->flags & (OBJECT_KNOWN | OBJECT_ERROR));
    learn_facts(model, object, reply);
    if (reply->facts.status == 200 || reply->facts.status == 206 || reply->facts.status == 304) {
        object->profile =
            profiles_intern_some(&model->profiles, object->vary | OBJECT_HEADERS, request->headers);
        siblings_learn(&model->siblings, object, id,
                       profiles_intern(&model->profiles, request->headers), reply);
    }
    page_loads_note_reply(&model->loads, request, id);
    if (model->watcher)
        model->watcher->reply(model->watcher_context, id);
    if (was_in_stream && !belongs_in_stream(model, object))
        take_back_step(model, request, id);
    if (was_new && object->flags & (OBJECT_KNOWN | OBJECT_ERROR) && !is_of_use(object, request))
        note_fleeting(model, id);
    return id;
}
