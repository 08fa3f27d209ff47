#include "engine/engine.h"

#include "base/alloc.h"
#include "config/farm.h"
#include "engine/model/upkeep.h"
#include "engine/parts.h"

#include <stdlib.h>

enum {
    TICK_MS = 250,
    LEAST_SHARE_BYTES = 1 << 20,
};

static void start_predictor(struct engine *first)
{
    const struct predictor *predictor = predictor_at(first->model->settings->predict_method);
    void *state = predictor->create ? predictor->create(first->model) : NULL;
    first->model->on_visit_end = predictor->end_visit;
    first->model->on_visit_end_context = state;
    for (struct engine *engine = first; engine; engine = engine->next) {
        engine->predictor = predictor;
        engine->predictor_state = state;
    }
}

static void stop_predictor(struct engine *first)
{
    if (first->predictor->destroy)
        first->predictor->destroy(first->predictor_state);
}

/* The model may hold what any of the Squids would store. */
static void follow_load(struct engine *engine)
{
    requests_follow_load(engine->requests, &engine->settings);
    uint64_t *most_bytes = &engine->first->model_settings.fetch_max_object_size;
    *most_bytes = MAX_OF(*most_bytes, engine->settings.fetch_max_object_size);
}

/* The parts size their tables by shares of model.memory, which the Squids must split. */
static void take_view(struct engine *engine)
{
    const struct settings *given = engine->given;
    if (engine == engine->first)
        engine->model_settings = *given;
    engine->settings = farm_view(given, (size_t)(engine - engine->first));
    engine->settings.model_memory =
        MAX_OF(given->model_memory / farm_size(given), LEAST_SHARE_BYTES);
}

static void open_parts(struct engine *engine)
{
    struct model *model = engine->model;
    const struct settings *settings = &engine->settings;
    struct holdings *holdings = &engine->cache.holdings;
    squid_cache_init(&engine->cache, model, settings->model_memory);
    duplicates_init(&engine->duplicates);
    uplink_init(&engine->uplink, settings);
    account_init(&engine->account, settings, &engine->counters, &engine->cache, &engine->uplink);
    engine->requests = requests_new(model, engine->given, &engine->cache, &engine->account);
    follow_load(engine);
    tier_init(&engine->tier, model, settings, &engine->counters, &engine->cache, engine->requests);
    sources_init(&engine->sources,
                 (struct source_context){
                     .model = model, .settings = settings, .counters = &engine->counters},
                 engine->requests, holdings, &engine->tier.pins);
}

struct engine *engine_new(const struct settings *settings, uint64_t seed)
{
    size_t count = farm_size(settings);
    struct engine *first = alloc_zeroed(count, sizeof *first);
    struct model *model = alloc_zeroed(1, sizeof *model);
    first->model_settings = *settings;
    model_init(model, &first->model_settings, &first->counters, seed);
    for (size_t i = 0; i < count; i++) {
        struct engine *engine = first + i;
        engine->first = first;
        engine->next = i + 1 < count ? engine + 1 : NULL;
        engine->model = model;
        engine->given = settings;
        take_view(engine);
        open_parts(engine);
    }
    start_predictor(first);
    return first;
}

void engine_free(struct engine *first)
{
    if (!first)
        return;
    stop_predictor(first);
    for (struct engine *engine = first; engine; engine = engine->next) {
        sources_free(&engine->sources);
        tier_free(&engine->tier);
        requests_free(engine->requests);
        account_free(&engine->account);
        duplicates_free(&engine->duplicates);
        squid_cache_free(&engine->cache);
    }
    model_free(first->model);
    free(first->model);
    free(first);
}

struct engine *engine_next(const struct engine *engine)
{
    return engine->next;
}

const struct settings *engine_settings(const struct engine *engine)
{
    return &engine->settings;
}

void engine_reconfigure(struct engine *first)
{
    struct model *model = first->model;
    for (struct engine *engine = first; engine; engine = engine->next) {
        take_view(engine);
        follow_load(engine);
    }
    if (first->predictor != predictor_at(model->settings->predict_method)) {
        stop_predictor(first);
        start_predictor(first);
    }
    model->changed = true;
    model->next_clustering_ms = model->now_ms;
    model->next_epoch_ms =
        MIN_OF(model->next_epoch_ms,
               model->now_ms + model->settings->model_half_life / EPOCHS_PER_HALF_LIFE);
    for (struct engine *engine = first; engine; engine = engine->next) {
        engine->tier.classifier.next_training_ms = model->now_ms;
        requests_reconfigure(engine->requests);
    }
}

static void weigh(struct engine *engine)
{
    struct model *model = engine->model;
    size_t bytes = squid_cache_memory(&engine->cache) + requests_memory(engine->requests) +
                   tier_memory(&engine->tier) + sources_memory(&engine->sources) +
                   duplicates_memory(&engine->duplicates);
    if (engine == engine->first && engine->predictor->memory)
        bytes += engine->predictor->memory(engine->predictor_state, model);
    model->outside_bytes += bytes - engine->own_bytes;
    engine->own_bytes = bytes;
}

void engine_make_room(struct engine *engine)
{
    weigh(engine);
    model_make_room(engine->model);
}

void engine_tick(struct engine *engine, int64_t now_ms)
{
    model_advance(engine->model, now_ms);
    uplink_advance(&engine->uplink, engine->model->now_ms);
    tier_tick(&engine->tier);
    if (sources_due_ms(&engine->sources) <= engine->model->now_ms || now_ms >= engine->next_tick_ms)
        sources_tick(&engine->sources);
    if (now_ms >= engine->next_tick_ms) {
        engine->next_tick_ms = now_ms + TICK_MS;
        requests_tick(engine->requests);
        follow_load(engine);
        if (engine->first->next)
            weigh(engine);
    }
}

int64_t engine_due_ms(const struct engine *engine)
{
    int64_t tier_ms = tier_due_ms(&engine->tier);
    int64_t requests_ms = requests_due_ms(engine->requests);
    int64_t sources_ms = sources_due_ms(&engine->sources);
    return MIN_OF(MIN_OF(tier_ms, requests_ms), sources_ms);
}

void engine_load(struct engine *engine, const struct load_event *load)
{
    engine_tick(engine, load->time_ms);
    counter_add(&engine->counters, COUNT_UPLINK_READINGS, !load->unreadable);
    uplink_note_load(&engine->uplink, load);
}

void engine_processor(struct engine *engine, const struct processor_event *event)
{
    engine_tick(engine, event->time_ms);
    requests_note_processor(engine->requests, event, engine->icap_yields);
}

void engine_set_icap_yields(struct engine *engine, bool yields)
{
    engine->icap_yields = yields;
}

bool engine_spares_icap(const struct engine *engine)
{
    return requests_spare_icap(engine->requests);
}

void engine_set_local_offset(struct engine *engine, int64_t offset_ms)
{
    engine->uplink.caps.local_offset_ms = offset_ms;
}

enum prefetch_state engine_waiting_state(const struct engine *engine, enum verdict verdict)
{
    return requests_waiting_state(engine->requests, verdict);
}

enum prefetch_state engine_state(const struct engine *engine)
{
    return requests_state(engine->requests);
}

struct offering {
    struct engine *engine;
    const struct visit *visit;
};

static void take_offer(void *context, uint32_t object, float odds)
{
    const struct offering *offering = context;
    source_offer(&offering->engine->sources.context,
                 &(struct offer){.object = object,
                                 .profile = offering->visit->profile,
                                 .odds = odds,
                                 .source = SOURCE_GRAPH});
}

static void warm_offer(void *context, uint32_t object)
{
    const struct offering *offering = context;
    requests_warm(offering->engine->requests, object);
}

static bool wants_offer(void *context, uint32_t object)
{
    const struct offering *offering = context;
    return requests_want(offering->engine->requests, object, offering->visit->profile);
}

void engine_observe(struct engine *engine, offer_observer *observer, void *context)
{
    engine->sources.observer = observer;
    engine->sources.observer_context = context;
}

static void note_object(struct engine *engine, uint32_t object)
{
    if (object && engine->predictor->note_object)
        engine->predictor->note_object(engine->predictor_state, engine->model, object);
}

void engine_request(struct engine *engine, const struct request_event *request)
{
    struct model *model = engine->model;
    engine_tick(engine, request->time_ms);
    counter_add(&engine->counters, COUNT_REQUESTS, 1);
    engine_make_room(engine);

    if (request->store_id.length)
        model_learn_store_id(model, request);
    struct sighting sighting = model_learn_request(model, request);
    if (sighting.object && engine->lag == LAG_NONE)
        budget_earn_ask(&engine->account.budget, &engine->settings);
    requests_note_request(engine->requests, &sighting, request);
    note_object(engine, sighting.object);
    counter_add(&engine->counters, COUNT_EVENTS_BELATED, request->belated);
    counter_add(&engine->counters, COUNT_EVENTS_UNPREDICTED,
                engine->lag == LAG_OVERLOAD && !request->belated);
    bool acts = !request->belated && engine->lag != LAG_OVERLOAD;
    if (acts)
        sources_note_request(&engine->sources, &sighting, request);
    if (sighting.stepped && engine->predictor->learn)
        engine->predictor->learn(engine->predictor_state, model, sighting.visit);
    if (acts && sighting.stepped && engine->predictor->predict) {
        struct offering offering = {engine, sighting.visit};
        engine->predictor->predict(
            engine->predictor_state, model, sighting.visit,
            &(struct offers){take_offer, wants_offer, warm_offer, &offering});
    }
}

void engine_reply(struct engine *engine, const struct reply_event *reply)
{
    engine_tick(engine, reply->time_ms);
    if (reply->body.length) {
        sources_note_reply(&engine->sources, &(struct noted_reply){.event = reply});
        return;
    }
    /* Squid asks no helper about a request that it refuses. */
    if (reply->result != RESULT_LOCAL)
        model_learn_store_id(engine->model, &reply->request);
    struct reply_event judged = squid_cache_judge_reply(&engine->cache, reply);
    reply = &judged;
    uint32_t object = model_learn_reply(engine->model, reply);
    struct noted_reply noted = requests_note_reply(engine->requests, object, reply);
    duplicates_note(&engine->duplicates, &engine->model->objects, object, reply);
    tier_note_reply(&engine->tier, &noted);
    note_object(engine, object);
    if (!reply->request.belated && engine->lag != LAG_OVERLOAD)
        sources_note_reply(&engine->sources, &noted);
}

void engine_study(struct engine *engine, const struct reply_event *reply, enum facts_basis basis)
{
    struct model *model = engine->model;
    model_advance(model, reply->time_ms);
    engine_make_room(engine);
    struct sighting sighting = model_learn_request(model, &reply->request);
    if (sighting.stepped && engine->predictor->learn)
        engine->predictor->learn(engine->predictor_state, model, sighting.visit);
    const struct object *object = objects_get(&model->objects, sighting.object);
    if (object &&
        (basis == FACTS_SEEN || (basis == FACTS_INFERRED && !(object->flags & OBJECT_KNOWN))))
        model_learn_reply(model, reply);
}

void engine_set_sees_hits(struct engine *engine, bool sees_hits)
{
    engine->cache.sees_hits = sees_hits;
}

void engine_set_storage(struct engine *engine, const struct squid_conf *conf)
{
    squid_cache_configure(&engine->cache, conf);
    follow_load(engine);
}

void engine_set_misfit(struct engine *engine, enum misfit_scope scope)
{
    requests_set_misfit(engine->requests, scope);
}

void engine_allow_experiment(struct engine *engine)
{
    requests_allow_giving_up(engine->requests);
    engine->account.experiment.allowed = true;
}

struct experiment_result engine_experiment(const struct engine *engine)
{
    return experiment_result(&engine->account.experiment);
}

void engine_observe_outcomes(struct engine *engine, outcome_observer *observer, void *context)
{
    requests_observe(engine->requests, observer, context);
}

void engine_expect_many_caches(struct engine *engine)
{
    engine->cache.many_caches = true;
}

void engine_set_lag(struct engine *engine, enum lag lag)
{
    engine->lag = lag;
}

void engine_note_restart(struct engine *engine)
{
    holdings_doubt(&engine->cache.holdings);
    pins_doubt(&engine->tier.pins);
}

bool engine_work(struct engine *engine)
{
    return model_work(engine->model) || classifier_work(&engine->tier.classifier) ||
           (engine->predictor->work &&
            engine->predictor->work(engine->predictor_state, engine->model));
}

bool engine_next_ask(struct engine *engine, struct ask *ask)
{
    if (!requests_next_ask(engine->requests, ask) && !pins_next_ask(&engine->tier.pins, ask))
        return false;
    ask->has_aliases = store_ids_cover(&engine->model->objects.store_ids, ask->url);
    return true;
}

void engine_judge_answer(struct engine *engine, uint32_t ticket, struct answer *answer,
                         int64_t now_ms)
{
    engine_tick(engine, now_ms);
    struct noted_answer noted = requests_answer(engine->requests, ticket, answer);
    pins_note_answer(&engine->tier.pins, ticket, answer);
    tier_note_answer(&engine->tier, &noted);
    sources_note_answer(&engine->sources, &noted);
}

void engine_answer(struct engine *engine, uint32_t ticket, const struct answer *answer,
                   int64_t now_ms)
{
    struct answer judged = *answer;
    engine_judge_answer(engine, ticket, &judged, now_ms);
}

bool engine_extend(void *engine, uint32_t ticket, uint64_t bytes)
{
    return requests_extend(((struct engine *)engine)->requests, ticket, bytes);
}

enum verdict engine_offer_manual(struct engine *engine, struct manual_prefetch *wanted,
                                 struct ask *ask)
{
    model_make_room(engine->model);
    return requests_offer_manual(engine->requests, wanted, ask);
}

void engine_require_consent(struct engine *engine, consent_source *source, void *context)
{
    requests_require_consent(engine->requests, source, context);
}

const struct counters *engine_counters(struct engine *engine)
{
    if (engine == engine->first)
        model_report(engine->model);
    requests_report(engine->requests);
    account_report(&engine->account);
    uplink_report(&engine->uplink, &engine->counters);
    counter_set(&engine->counters, COUNT_CACHE_BYTES,
                (uint64_t)residency_cache_bytes(&engine->cache.holdings.residency));
    counter_set(&engine->counters, COUNT_SQUID_CONF_READ, engine->cache.storage_is_read);
    const struct duplicate_kind *kinds[DUPLICATE_KINDS];
    counter_set(&engine->counters, COUNT_DUPLICATE_KINDS,
                duplicates_proven(&engine->duplicates, model_now_s(engine->model), kinds));
    tier_report(&engine->tier);
    return &engine->counters;
}
