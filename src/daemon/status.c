#include "config.h"

#include "daemon/status.h"

#include "base/alloc.h"
#include "daemon/clock.h"
#include "daemon/json_text.h"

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

static json_t *recent_loads(const struct core *core)
{
    json_t *loads = json_array();
    for (size_t i = core->load_count - MIN_OF(core->load_count, CORE_RECENT_LOADS);
         i < core->load_count; i++) {
        const uint64_t *load = core->recent_loads[i % CORE_RECENT_LOADS];
        json_array_append_new(loads, json_pack("[II]", (json_int_t)load[0], (json_int_t)load[1]));
    }
    return loads;
}

json_t *status_document(struct core *core)
{
    json_t *document = json_object();
    put(document, "version", json_string(PACKAGE_VERSION));
    put(document, "uptime_seconds", json_integer((clock_now_ms() - core->started_ms) / 1000));

    struct counters total = {0};
    core_count(core, &total);
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        put(document, counter_table[id].path, json_integer((json_int_t)counter_get(&total, id)));
    put(document, "dry_run.enabled", json_boolean(core->settings->fetch_dry_run));

    const struct state_info *state = &state_table[engine_state(core->engine)];
    put(document, "prefetch.state", json_string(state->name));
    put(document, "prefetch.reason", json_string(state->reason));
    put(document, "link.capacity_source",
        json_string(core->settings->link_capacity > 0          ? "configured"
                    : counter_get(&total, COUNT_LINK_CAPACITY) ? "estimated"
                                                               : "unknown"));
    put(document, "store.error",
        core->saver.error.text[0] ? json_text(span_of(core->saver.error.text)) : json_null());

    struct buffer hint = {0};
    if (engine_state(core->engine) == STATE_READY)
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
    return document;
}
