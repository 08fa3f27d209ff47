#include "config.h"

#include "daemon/admin/status.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "daemon/clock.h"
#include "daemon/record/connection.h"
#include "daemon/record/sentences.h"
#include "daemon/record/summary.h"

#include <math.h>

/* Sets a value at a dotted path, making objects on the way. Takes over the value. */
static void put(json_t *object, const char *path, json_t *value)
{
    struct span rest = span_of(path);
    while (span_has(rest, '.')) {
        struct span key = span_cut(&rest, '.');
        if (!json_object_getn(object, key.data, key.length))
            json_object_setn_new(object, key.data, key.length, json_object());
        object = json_object_getn(object, key.data, key.length);
    }
    json_object_setn_new(object, rest.data, rest.length, value);
}

/* Summed over the Squids, the oldest first. */
static json_t *recent_loads(const struct core *core)
{
    json_t *loads = json_array();
    for (size_t back = MIN_OF(core->squids->load_count, PER_SQUID_RECENT_LOADS); back; back--) {
        json_int_t sums[2] = {0};
        for (const struct per_squid *squid = core->squids; squid < core->squids + core->squid_count;
             squid++)
            for (size_t i = 0; i < 2 && back <= squid->load_count; i++)
                sums[i] +=
                    (json_int_t)
                        squid->recent_loads[(squid->load_count - back) % PER_SQUID_RECENT_LOADS][i];
        json_array_append_new(loads, json_pack("[II]", sums[0], sums[1]));
    }
    return loads;
}

static json_t *describe_squids(struct core *core)
{
    json_t *squids = json_object();
    for (size_t i = 0; i < core->settings->squid_count; i++) {
        struct engine *engine = core->squids[i].engine;
        const struct counters *counters = engine_counters(engine);
        json_t *squid = json_object();
        for (enum counter id = 0; id < COUNTER_TOTAL; id++)
            if (counter_is_per_squid(id))
                put(squid, counter_table[id].path,
                    json_integer((json_int_t)counter_get(counters, id)));
        put(squid, "connection", connection_document(&core->squids[i]));
        put(squid, "prefetch.state", json_string(state_table[engine_state(engine)].name));
        put(squid, "prefetch.reason", json_string(state_table[engine_state(engine)].reason));
        json_object_set_new(squids, engine_settings(engine)->squid_name, squid);
    }
    return squids;
}

static json_t *describe_experiment(const struct experiment_result *result,
                                   const struct settings *settings)
{
    const struct {
        const char *name;
        double value;
    } estimates[] = {
        {"gain_points", result->hit_points.mean},
        {"low_points", result->hit_points.low},
        {"high_points", result->hit_points.high},
        {"wait_saved_ms", result->wait_saved_ms.mean},
        {"low_wait_saved_ms", result->wait_saved_ms.low},
        {"high_wait_saved_ms", result->wait_saved_ms.high},
    };
    bool off = settings->budget_hold_out <= 0 || settings->fetch_dry_run;
    json_t *document = json_pack("{sssbsbsfsI}", "state",
                                 off              ? "off"
                                 : result->enough ? "measured"
                                                  : "too_little_data",
                                 "running", result->running, "enough", result->enough, "hold_out",
                                 settings->budget_hold_out, "held_out_requests",
                                 (json_int_t)result->held_out_requests);
    for (size_t i = 0; i < COUNT_OF(estimates); i++)
        json_object_set_new(document, estimates[i].name,
                            result->enough ? json_real(estimates[i].value) : json_null());
    return document;
}

json_t *status_document(struct core *core, struct history *history)
{
    json_t *document = json_object();
    put(document, "version", json_string(PACKAGE_VERSION));
    put(document, "uptime_seconds", json_integer((clock_now_ms() - core->started_ms) / 1000));

    struct counters total = {0};
    core_count(core, &total);
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        put(document, counter_table[id].path, json_integer((json_int_t)counter_get(&total, id)));
    put(document, "dry_run.enabled", json_boolean(core->settings->fetch_dry_run));

    const struct state_info *state = &state_table[core_state(core)];
    put(document, "prefetch.state", json_string(state->name));
    put(document, "prefetch.reason", json_string(state->reason));
    put(document, "connection", connection_document(connection_worst(core)));
    put(document, "link.capacity_source",
        json_string(core->settings->link_capacity > 0            ? "configured"
                    : counter_get(&total, COUNT_UPLINK_CAPACITY) ? "estimated"
                                                                 : "unknown"));
    put(document, "store.error",
        core->saver.error.text[0] ? json_text(span_of(core->saver.error.text)) : json_null());
    const char *failure = fleet_failure(core->fleet);
    put(document, "fleet.error", failure ? json_text(span_of(failure)) : json_null());

    struct buffer hint = {0};
    if (core_state(core) == STATE_READY)
        hint_write(&core->hint, &total, &hint);
    put(document, "prefetch.hint", hint.length ? json_string(hint.data) : json_null());
    buffer_free(&hint);

    const struct settings *settings = core->settings;
    put(document, "predictor", json_string(method_name(settings->predict_method)));
    put(document, "budget.extra_traffic",
        isinf(settings->budget_extra_traffic) ? json_null()
                                              : json_real(settings->budget_extra_traffic));
    put(document, "link.recent", recent_loads(core));
    put(document, "budget.allowance_bytes", json_integer((json_int_t)settings->budget_allowance));
    put(document, "model.limit_bytes", json_integer((json_int_t)settings->model_memory));
    put(document, "squids", describe_squids(core));

    struct experiment_result experiment = summary_experiment(core);
    json_object_update_new(document, history_of_day(history));
    put(document, "experiment", describe_experiment(&experiment, settings));
    sentences_add(document);
    return document;
}

json_t *status_meanings(void)
{
    json_t *meanings = json_object();
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        json_object_set_new(meanings, counter_table[id].path, json_string(counter_table[id].help));
#define SOURCE(ID, name, traits, code, what)                                                       \
    json_object_set_new(meanings, "sources." name, json_string(what));
#include "config/sources.def"
#undef SOURCE
    return meanings;
}
