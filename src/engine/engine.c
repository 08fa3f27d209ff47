#include "engine/engine.h"

#include "base/alloc.h"
#include "config/farm.h"
#include "engine/model/upkeep.h"
#include "engine/parts.h"
#include "engine/source/guess.h"

#include <stdlib.h>

enum {
    PLAN_TICK_MS = 250,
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
    plan_follow_load(engine->plan, &engine->settings);
    uint64_t *most_bytes = &engine->first->model_settings.fetch_max_object_size;
    *most_bytes = MAX_OF(*most_bytes, engine->settings.fetch_max_object_size);
}

/* A plan sizes its tables by shares of model.memory, which the Squids must split. */
static void take_view(struct engine *engine)
{
    const struct settings *given = engine->given;
    if (engine == engine->first)
        engine->model_settings = *given;
    engine->settings = farm_view(given, (size_t)(engine - engine->first));
    engine->settings.model_memory =
        MAX_OF(given->model_memory / farm_size(given), LEAST_SHARE_BYTES);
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
        squid_state_init(&engine->squid, model, &engine->settings, settings, &engine->counters);
        engine->plan = plan_new(&engine->squid);
        follow_load(engine);
        tier_init(&engine->tier, &engine->squid, engine->plan);
        sources_init(&engine->sources, &engine->squid, engine->plan);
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
        plan_free(engine->plan);
        squid_state_free(&engine->squid);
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
        plan_reconfigure(engine->plan);
    }
}

static void weigh(struct engine *engine)
{
    struct model *model = engine->model;
    size_t bytes = squid_state_memory(&engine->squid) + plan_memory(engine->plan) +
                   tier_memory(&engine->tier) + sources_memory(&engine->sources);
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
    uplink_advance(&engine->squid.uplink, engine->model->now_ms);
    tier_tick(&engine->tier);
    if (sources_due_ms(&engine->sources) <= engine->model->now_ms || now_ms >= engine->next_tick_ms)
        sources_tick(&engine->sources);
    if (now_ms >= engine->next_tick_ms) {
        engine->next_tick_ms = now_ms + PLAN_TICK_MS;
        squid_state_tick(&engine->squid);
        follow_load(engine);
        plan_tick(engine->plan);
        if (engine->first->next)
            weigh(engine);
    }
}

int64_t engine_due_ms(const struct engine *engine)
{
    int64_t tier_ms = tier_due_ms(&engine->tier);
    int64_t plan_ms = plan_due_ms(engine->plan);
    int64_t sources_ms = sources_due_ms(&engine->sources);
    return MIN_OF(MIN_OF(tier_ms, plan_ms), sources_ms);
}

void engine_load(struct engine *engine, const struct load_event *load)
{
    engine_tick(engine, load->time_ms);
    counter_add(&engine->counters, COUNT_UPLINK_READINGS, !load->unreadable);
    uplink_note_load(&engine->squid.uplink, load);
}

void engine_processor(struct engine *engine, const struct processor_event *event)
{
    engine_tick(engine, event->time_ms);
    squid_state_note_processor(&engine->squid, event);
}

void engine_set_icap_yields(struct engine *engine, bool yields)
{
    engine->squid.icap_yields = yields;
}

bool engine_spares_icap(const struct engine *engine)
{
    return engine->squid.strain.spares_icap;
}

void engine_set_local_offset(struct engine *engine, int64_t offset_ms)
{
    engine->squid.uplink.caps.local_offset_ms = offset_ms;
}

enum prefetch_state engine_state(const struct engine *engine)
{
    return plan_state(engine->plan);
}

struct offering {
    struct engine *engine;
    const struct visit *visit;
};

static void take_offer(void *context, uint32_t object, float odds)
{
    const struct offering *offering = context;
    guess_offer_object(&offering->engine->sources.guesser,
                       &(struct offer){.object = object,
                                       .profile = offering->visit->profile,
                                       .odds = odds,
                                       .source = SOURCE_GRAPH});
}

static void warm_offer(void *context, uint32_t object)
{
    const struct offering *offering = context;
    plan_warm(offering->engine->plan, object);
}

static bool wants_offer(void *context, uint32_t object)
{
    const struct offering *offering = context;
    return plan_wants_variant(offering->engine->plan, object, offering->visit->profile);
}

void engine_observe(struct engine *engine, offer_observer *observer, void *context)
{
    engine->sources.guesser.observer = observer;
    engine->sources.guesser.observer_context = context;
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

    struct sighting sighting = model_learn_request(model, request);
    plan_note_request(engine->plan, &sighting, request);
    note_object(engine, sighting.object);
    counter_add(&engine->counters, COUNT_EVENTS_BELATED, request->belated);
    counter_add(&engine->counters, COUNT_EVENTS_UNPREDICTED,
                engine->overloaded && !request->belated);
    bool acts = !request->belated && !engine->overloaded;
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
    struct reply_event judged = squid_state_judge_reply(&engine->squid, reply);
    reply = &judged;
    uint32_t object = model_learn_reply(engine->model, reply);
    struct noted_reply noted = plan_note_reply(engine->plan, object, reply);
    tier_note_reply(&engine->tier, &noted);
    note_object(engine, object);
    if (!reply->request.belated && !engine->overloaded)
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
    engine->squid.sees_hits = sees_hits;
}

void engine_set_storage(struct engine *engine, const struct squid_conf *conf)
{
    storage_free(engine->squid.storage);
    engine->squid.storage = storage_new(conf);
    engine->squid.storage_is_read = conf != NULL;
    engine->squid.declines.largest_kept = 0;
    follow_load(engine);
}

void engine_charge_overhead(struct engine *engine, uint64_t bytes)
{
    squid_state_charge(&engine->squid, bytes);
}

void engine_allow_experiment(struct engine *engine)
{
    engine->squid.live = engine->squid.experiment.allowed = true;
}

struct experiment_result engine_experiment(const struct engine *engine)
{
    return experiment_result(&engine->squid.experiment);
}

void engine_observe_outcomes(struct engine *engine, outcome_observer *observer, void *context)
{
    plan_observe(engine->plan, observer, context);
}

void engine_expect_many_caches(struct engine *engine)
{
    engine->squid.many_caches = true;
}

void engine_set_lag(struct engine *engine, enum lag lag)
{
    engine->squid.lacks_time = lag != LAG_NONE;
    engine->overloaded = lag == LAG_OVERLOAD;
}

void engine_note_restart(struct engine *engine)
{
    holdings_doubt(&engine->squid.holdings);
}

bool engine_work(struct engine *engine)
{
    return model_work(engine->model) || classifier_work(&engine->tier.classifier) ||
           (engine->predictor->work &&
            engine->predictor->work(engine->predictor_state, engine->model));
}

bool engine_next_ask(struct engine *engine, struct ask *ask)
{
    return plan_next_ask(engine->plan, ask);
}

void engine_answer(struct engine *engine, uint32_t ticket, const struct answer *answer,
                   int64_t now_ms)
{
    engine_tick(engine, now_ms);
    struct answer judged = *answer;
    struct noted_answer noted = plan_answer(engine->plan, ticket, &judged);
    tier_note_answer(&engine->tier, &noted);
    sources_note_answer(&engine->sources, &noted);
}

struct manual_verdict engine_offer_manual(struct engine *engine, struct manual_prefetch *wanted,
                                          struct ask *ask)
{
    model_make_room(engine->model);
    return plan_offer_manual(engine->plan, wanted, ask);
}

void engine_require_consent(struct engine *engine, consent_source *source, void *context)
{
    plan_require_consent(engine->plan, source, context);
}

void engine_consent_arrived(struct engine *engine)
{
    plan_note_consent(engine->plan);
}

const struct counters *engine_counters(struct engine *engine)
{
    if (engine == engine->first)
        model_report(engine->model);
    plan_report(engine->plan);
    squid_state_report(&engine->squid);
    tier_report(&engine->tier);
    return &engine->counters;
}
