/* The default predictor. For each object that the graphs name, it estimates the odds that this
 * visit asks for it within its next few steps, and not too soon for a prefetch. An object that is
 * wanted later than that can wait until the odds are clearer. The estimate is a logistic
 * regression, which learns from a sample of its own predictions as they come true or false. The
 * plan's market then decides which are worth an ask. */
#include "base/alloc.h"
#include "engine/learn/logistic.h"
#include "engine/predict/evidence.h"
#include "engine/predict/recall.h"

#include <stdlib.h>

enum feature {
    FEATURE_BIAS,
    FEATURE_NEAR, /* the log odds of the edge among all clients */
    FEATURE_NEXT, /* how often it then came right after */
    FEATURE_SUPPORT,
    FEATURE_GROUP, /* how much the visit's group raises the odds */
    FEATURE_POPULARITY,
    FEATURE_SILENCE, /* since anyone asked for it */
    FEATURE_OCCASIONS,
    FEATURE_PAGE,
    FEATURE_FROM_PAGE,
    FEATURE_EMBEDDED, /* no page, and comes right after: it may come too soon */
    FEATURE_COUNT,
};

/* At first the edges are taken at a little under their face value. */
static const struct prior priors[FEATURE_COUNT] = {
    [FEATURE_BIAS] = {0, 1},        [FEATURE_NEAR] = {0.8, 0.3},    [FEATURE_NEXT] = {0.5, 0.3},
    [FEATURE_SUPPORT] = {0.1, 0.3}, [FEATURE_GROUP] = {0.5, 0.3},   [FEATURE_POPULARITY] = {0, 0.2},
    [FEATURE_SILENCE] = {0, 0.2},   [FEATURE_OCCASIONS] = {0, 0.2}, [FEATURE_PAGE] = {0, 0.5},
    [FEATURE_FROM_PAGE] = {0, 0.5}, [FEATURE_EMBEDDED] = {0, 1},
};

/* Older models hold other weights in the gaps: never reuse a number. */
static const unsigned char saved_positions[FEATURE_COUNT] = {0, 1, 2, 3, 6, 10, 11, 12, 13, 14, 15};

enum {
    HORIZON_STEPS = 3,
    HORIZON_MS = 300 * 1000,
    TOO_SOON_MS = 100,
    RECALL_DIVISOR = 96, /* shares of model.memory */
    TRIALS_DIVISOR = 64,
    MOST_TRIALS = 4096,
    EAGER_TRIALS = 20000, /* after this many, one prediction in eight is enough */
};

#define LEAST_ODDS 0.005F
#define BACKOFF_WEIGHT 2 /* occasions that all clients' odds count for in a sparser graph */

/* A prediction that waits to come true or false. */
struct trial {
    float features[FEATURE_COUNT];
    uint64_t pair;
    int64_t made_ms;
    uint64_t made_at_steps; /* of all visits */
    uint32_t step;
};

struct state {
    struct logistic logistic;
    struct evidence evidence;
    struct recall recall;
    struct trial *trials; /* a ring */
    size_t trial_capacity;
    uint64_t trials_made;
    uint64_t trials_settled;
    uint64_t steps;
};

static void *create(struct model *model)
{
    size_t memory = model->settings->model_memory;
    struct state *state = alloc_zeroed(1, sizeof *state);
    logistic_init(&state->logistic, priors, FEATURE_COUNT, 1e-6);
    state->logistic.saved_positions = saved_positions;
    state->recall.count = memory / RECALL_DIVISOR / sizeof(struct recollection);
    state->recall.items = alloc_zeroed(state->recall.count, sizeof(struct recollection));
    state->trial_capacity = MIN_OF(memory / TRIALS_DIVISOR / sizeof(struct trial), MOST_TRIALS);
    state->trials = alloc_zeroed(state->trial_capacity, sizeof(struct trial));
    return state;
}

static void destroy(void *context)
{
    struct state *state = context;
    free(state->recall.items);
    free(state->trials);
    free(state);
}

static struct logistic *learner(void *state)
{
    return &((struct state *)state)->logistic;
}

static size_t memory(const void *context, const struct model *model)
{
    (void)model;
    const struct state *state = context;
    return sizeof *state + state->recall.count * sizeof(struct recollection) +
           state->trial_capacity * sizeof(struct trial);
}

static bool came_true(const struct recall *recall, const struct trial *trial)
{
    for (uint32_t step = trial->step + 1; step <= trial->step + HORIZON_STEPS; step++) {
        const struct recollection *asked = recall_find(recall, recall_mark(trial->pair, step));
        if (asked && asked->step == step &&
            recollection_delay_ms(asked, trial->made_ms) >= TOO_SOON_MS)
            return true;
    }
    return false;
}

/* Every trial waits its full time, or the latest would all be successes. On a very busy proxy,
 * that time ends before the recall would have forgotten the answer. */
static void settle_trials(struct state *state, const struct model *model)
{
    for (; state->trials_settled < state->trials_made; state->trials_settled++) {
        const struct trial *trial = &state->trials[state->trials_settled % state->trial_capacity];
        if (model->now_ms - trial->made_ms <= HORIZON_MS &&
            state->steps - trial->made_at_steps <= state->recall.count / 2)
            return;
        logistic_learn(&state->logistic, trial->features, came_true(&state->recall, trial));
    }
}

static void learn(void *context, struct model *model, struct visit *visit)
{
    struct state *state = context;
    state->steps++;
    recall_warm(&state->recall, recall_latest_mark(visit));
    evidence_learn(model, visit);
    settle_trials(state, model);
    recall_note(&state->recall, visit, model->now_ms);
}

static float count_of(const struct lead *lead, enum witness witness)
{
    return (float)lead->near[witness] / WEIGHT_ONE;
}

/* The logarithm of the group's odds over all clients', to which it backs off. */
static float lift(const struct evidence *evidence, const struct lead *lead, float near)
{
    float occasions = evidence->occasions[WITNESS_GROUP];
    return occasions > 0 ? logf((count_of(lead, WITNESS_GROUP) / near + BACKOFF_WEIGHT) /
                                (occasions + BACKOFF_WEIGHT))
                         : 0;
}

static void describe_edges(const struct evidence *evidence, const struct lead *lead, float near,
                           float features[FEATURE_COUNT])
{
    features[FEATURE_BIAS] = 1;
    features[FEATURE_NEAR] = logf(near / (1.05F - fminf(near, 1)));
    features[FEATURE_NEXT] = (float)lead->next / WEIGHT_ONE / (count_of(lead, WITNESS_ALL) + 0.5F);
    features[FEATURE_SUPPORT] = logf(1 + count_of(lead, WITNESS_ALL));
    features[FEATURE_GROUP] = lift(evidence, lead, near);
}

static void describe_object(const struct model *model, const struct visit *visit, uint32_t id,
                            float features[FEATURE_COUNT])
{
    const struct object *object = objects_get(&model->objects, id);
    const struct object *from = objects_get(&model->objects, visit->steps[0].object);
    /* The offsets put typical values near zero, where the bias is learned. */
    features[FEATURE_POPULARITY] = logf(1 + model_popularity(model, object)) - 2;
    features[FEATURE_SILENCE] = logf(1 + (float)(model_now_s(model) - object->requested_s)) - 7;

    if (settings_use(model->settings, INGREDIENT_PAGES)) {
        features[FEATURE_PAGE] = object->flags & OBJECT_PAGE ? 1 : 0;
        features[FEATURE_FROM_PAGE] = from->flags & OBJECT_PAGE ? 1 : 0;
        features[FEATURE_EMBEDDED] = object->flags & OBJECT_PAGE ? 0 : features[FEATURE_NEXT];
    }
}

/* A group that has had its chances to take an edge, and never has, goes its own way. */
static bool is_shunned(const struct evidence *evidence, const struct lead *lead, float near)
{
    float occasions = evidence->occasions[WITNESS_GROUP];
    return !lead->near[WITNESS_GROUP] && occasions >= 1.5F && occasions * near >= 0.75F;
}

static void predict(void *context, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    struct state *state = context;
    const struct evidence *evidence = &state->evidence;
    evidence_gather(&state->evidence, model, visit, offers);
    float occasions = logf(1 + evidence->occasions[WITNESS_ALL]) - 2;
    for (const struct lead *lead = evidence->leads; lead < evidence->leads + evidence->count;
         lead++) {
        float near = (count_of(lead, WITNESS_ALL) + 0.05F) / (evidence->occasions[WITNESS_ALL] + 1);
        if (lead->object == visit->steps[0].object || is_shunned(evidence, lead, near))
            continue;
        struct trial trial = {.features[FEATURE_OCCASIONS] = occasions,
                              .pair = recall_pair(visit, lead->object),
                              .made_ms = model->now_ms,
                              .made_at_steps = state->steps,
                              .step = visit->length};
        describe_edges(evidence, lead, near, trial.features);
        describe_object(model, visit, lead->object, trial.features);
        float odds = logistic_odds(&state->logistic, trial.features);
        if (odds >= LEAST_ODDS)
            offers->add(offers->context, lead->object, odds);

        if (settings_use(model->settings, INGREDIENT_CALIBRATION) &&
            state->trials_made - state->trials_settled < state->trial_capacity &&
            (state->trials_made < EAGER_TRIALS || hash_mix(trial.pair + trial.step) % 8 == 0))
            state->trials[state->trials_made++ % state->trial_capacity] = trial;
    }
}

const struct predictor predictor_auto = {
    .create = create,
    .destroy = destroy,
    .learn = learn,
    .predict = predict,
    .learner = learner,
    .memory = memory,
};
