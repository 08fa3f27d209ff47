/* The totals, the budget and what the learners have learned, each under a name. A name that the
 * file lacks keeps its initial value, and one that we do not know is passed over, so these can
 * come and go within one format. */
#include "store/format.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/control.h"

#include <stdio.h>

/* One walk over the numbers serves both directions. */
struct exchange {
    struct saving *saving;
    struct engine *engine; /* whose numbers these are */
    struct table *loaded;  /* NULL when saving */
};

struct named_number {
    uint64_t key;
    double value;
};

static uint64_t key_of(const struct engine *engine, struct span name)
{
    return hash_span(name, (uint64_t)(engine - engine->first));
}

static void exchange_real(struct exchange *exchange, const char *name, double *value)
{
    if (!exchange->loaded) {
        if (isfinite(*value))
            saving_put(exchange->saving,
                       (union cell[]){{.b = span_of(exchange->engine->settings.squid_name)},
                                      {.b = span_of(name)},
                                      {.r = *value}});
        return;
    }
    const struct named_number *found =
        table_get(exchange->loaded, key_of(exchange->engine, span_of(name)));
    if (found)
        *value = found->value;
}

static int64_t exchange_whole(struct exchange *exchange, const char *name, int64_t value)
{
    double real = (double)value;
    exchange_real(exchange, name, &real);
    return exchange->loaded ? (int64_t)fmin(fmax(real, 0), 0x1p62) : value;
}

static void exchange_array(struct exchange *exchange, const char *prefix, double *values,
                           size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char name[96];
        snprintf(name, sizeof name, "%s.%zu", prefix, i);
        exchange_real(exchange, name, &values[i]);
    }
}

static void exchange_logistic(struct exchange *exchange, const char *prefix,
                              struct logistic *logistic)
{
    char name[96];
    for (size_t i = 0; i < logistic->count; i++) {
        size_t row = logistic_saved_position(logistic, i);
        snprintf(name, sizeof name, "%s.weight.%zu", prefix, row);
        exchange_real(exchange, name, &logistic->weights[i]);
        for (size_t j = 0; j < logistic->count; j++) {
            snprintf(name, sizeof name, "%s.covariance.%zu.%zu", prefix, row,
                     logistic_saved_position(logistic, j));
            exchange_real(exchange, name, &logistic->covariance[i][j]);
        }
    }
}

static void exchange_model(struct exchange *exchange, struct engine *engine)
{
    struct model *model = engine->model;
    /* A pause is for the whole farm, and so for a Squid that has joined it since. */
    engine_pause(engine,
                 exchange_whole(exchange, "paused", requests_are_paused(engine->requests)) != 0);
    exchange_real(exchange, "model.popularity", &model->popularity);
    int64_t left_ms = model->next_epoch_ms - model->now_ms;
    int64_t saved_ms = exchange_whole(exchange, "model.epoch_left_ms", left_ms);
    model->next_epoch_ms = model->now_ms + MIN_OF(saved_ms, left_ms);
    if (engine->predictor->learner)
        exchange_logistic(exchange, method_name(model->settings->predict_method),
                          engine->predictor->learner(engine->predictor_state));
}

static void exchange_budget(struct exchange *exchange, struct account *account)
{
    struct budget *budget = &account->budget;
    /* What is reserved will have been spent. */
    exchange_real(exchange, "budget.balance", &budget->balance);
    exchange_real(exchange, "budget.recent", &budget->recent);
    exchange_real(exchange, "budget.allowance", &budget->allowance);
    exchange_real(exchange, "budget.misses", &budget->misses);
    double debts[LINE_COUNT];
    for (unsigned line = 0; line < LINE_COUNT; line++)
        debts[line] = account->loans.lines[line].debt;
    exchange_array(exchange, "loans.debt", debts, LINE_COUNT);
    for (unsigned line = 0; exchange->loaded && line < LINE_COUNT; line++)
        loans_restore_debt(&account->loans, line, debts[line]);
    exchange_real(exchange, "market.balance", &account->market.balance);
    exchange_real(exchange, "market.byte_price", &account->market.bytes.level);
    exchange_real(exchange, "market.ask_price", &account->market.asks.level);
    exchange_array(exchange, "yield.promised", account->trust.promised, SOURCE_COUNT);
    exchange_array(exchange, "yield.delivered", account->trust.delivered, SOURCE_COUNT);

    struct caps *caps = &account->uplink->caps;
    caps->minute = exchange_whole(exchange, "caps.minute", caps->minute);
    int64_t today_bytes = exchange_whole(exchange, "caps.today_bytes",
                                         (int64_t)(caps->today_bytes + caps->reserved_bytes));
    if (exchange->loaded)
        caps->today_bytes = (uint64_t)today_bytes;
}

static void exchange_cache(struct exchange *exchange, struct tier *tier)
{
    struct residency *residency = &tier->holdings->residency;
    exchange_logistic(exchange, "residency", &residency->logistic);
    exchange_real(exchange, "residency.mean_size", &residency->mean_size);
    residency->entries =
        (uint32_t)exchange_whole(exchange, "residency.entries", residency->entries);
    residency->losses = (uint32_t)exchange_whole(exchange, "residency.losses", residency->losses);
    exchange_array(exchange, "classifier.weight", tier->classifier.weights, SVM_FEATURES);
    tier->classifier.trained =
        exchange_whole(exchange, "classifier.trained", tier->classifier.trained) != 0;
}

static void exchange_sums(struct exchange *exchange, const char *prefix,
                          struct experiment_sums *sums, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char name[64];
        snprintf(name, sizeof name, "%s.%zu.requests", prefix, i);
        exchange_real(exchange, name, &sums[i].requests);
        snprintf(name, sizeof name, "%s.%zu.value", prefix, i);
        exchange_array(exchange, name, sums[i].values, MEASURE_COUNT);
    }
}

static void exchange_experiment(struct exchange *exchange, struct experiment *experiment)
{
    exchange_real(exchange, "experiment.share", &experiment->share);
    exchange_real(exchange, "experiment.replies", &experiment->replies);
    exchange_real(exchange, "experiment.displaced_hits", &experiment->displaced_hits);
    exchange_sums(exchange, "experiment.treated", experiment->treated, EXPERIMENT_STRATA);
    exchange_sums(exchange, "experiment.held_out", experiment->held_out,
                  COUNT_OF(experiment->held_out));
    exchange_sums(exchange, "experiment.lacks", experiment->lacks, EXPERIMENT_GROUPS);
}

/* What was queued is not saved, so it is given its end here and the totals add up. */
static void exchange_totals(struct exchange *exchange, struct counters *counters)
{
    for (enum counter id = 0; id < COUNTER_TOTAL; id++) {
        if (counter_table[id].is_gauge)
            continue;
        uint64_t value = counter_get(counters, id);
        value += id == COUNT_SKIP_STALE ? counter_get(counters, COUNT_QUEUED) : 0;
        char name[96];
        snprintf(name, sizeof name, "total.%s", counter_table[id].path);
        int64_t saved = exchange_whole(exchange, name, (int64_t)value);
        if (exchange->loaded)
            counter_set(counters, id, (uint64_t)saved);
    }
}

static void exchange_all(struct exchange *exchange, struct engine *first)
{
    exchange->engine = first;
    exchange_model(exchange, first);
    for (struct engine *engine = first; engine; engine = engine->next) {
        exchange->engine = engine;
        engine_counters(engine);
        exchange_budget(exchange, &engine->account);
        exchange_cache(exchange, &engine->tier);
        exchange_experiment(exchange, &engine->account.experiment);
        exchange_totals(exchange, &engine->counters);
    }
}

static void save_numbers(struct saving *saving)
{
    exchange_all(&(struct exchange){.saving = saving}, saving->engine);
}

static void load_numbers(struct loading *loading)
{
    enum {
        MOST_NUMBERS = 1 << 20
    };
    struct engine *engine = loading->engine;
    struct table loaded;
    table_init(&loaded, sizeof(struct named_number));
    for (const union cell *row; loaded.count < MOST_NUMBERS && (row = loading_next(loading));) {
        /* The model's numbers go with whichever Squid is first now. */
        bool shared = span_starts(row[1].b, SPAN("model.")) ||
                      span_starts(row[1].b, SPAN("auto.")) || span_equal(row[1].b, SPAN("paused"));
        const struct engine *owner = shared ? engine : engine_named(engine, row[0].b);
        if (owner)
            ((struct named_number *)table_obtain(&loaded, key_of(owner, row[1].b)))->value =
                row[2].r;
    }
    exchange_all(&(struct exchange){.loaded = &loaded}, engine);
    table_free(&loaded);
}

/* It names the Squid itself, since some of its rows are the whole farm's. */
const struct saved_table saved_numbers = {
    .name = "numbers",
    .since = 1,
    .columns = {COLUMN(squid, TEXT), COLUMN(name, TEXT), COLUMN(value, REAL)},
    .save = save_numbers,
    .load = load_numbers,
};
