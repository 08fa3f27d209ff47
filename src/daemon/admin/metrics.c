#include "config.h"

#include "daemon/admin/metrics.h"

#include "base/alloc.h"
#include "config/metrics.h"
#include "daemon/clock.h"
#include "daemon/record/connection.h"
#include "daemon/record/summary.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void write_head(struct buffer *out, const char *name, const char *help, bool is_gauge)
{
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
                  is_gauge ? "gauge" : "counter");
}

/* The format wants all samples of one name together. */
static void write_counters(const struct counters *total, struct buffer *out)
{
    struct metric *metrics = alloc_zeroed(COUNTER_TOTAL, sizeof *metrics);
    bool written[COUNTER_TOTAL] = {0};
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        metrics[id] = metric_of(id);
    for (enum counter first = 0; first < COUNTER_TOTAL; first++) {
        if (written[first])
            continue;
        write_head(out, metrics[first].name, metrics[first].help, counter_table[first].is_gauge);
        for (enum counter id = first; id < COUNTER_TOTAL; id++) {
            if (strcmp(metrics[id].name, metrics[first].name) != 0)
                continue;
            written[id] = true;
            buffer_printf(out, "%s%s %.16g\n", metrics[id].name, metrics[id].labels,
                          (double)counter_get(total, id) / metrics[id].divisor);
        }
    }
    free(metrics);
}

/* Under names of their own, so that summing a metric never counts anything twice. */
static void write_squids(struct core *core, struct buffer *out)
{
    for (enum counter id = 0; id < COUNTER_TOTAL && core->settings->squid_count; id++) {
        if (!counter_is_per_squid(id))
            continue;
        struct metric metric = metric_of(id);
        char name[128];
        snprintf(name, sizeof name, "inkling_squid%s", strchr(metric.name, '_'));
        write_head(out, name, metric.help, counter_table[id].is_gauge);
        for (struct engine *engine = core->engine; engine; engine = engine_next(engine))
            buffer_printf(out, "%s{squid=\"%s\"} %.16g\n", name,
                          engine_settings(engine)->squid_name,
                          (double)counter_get(engine_counters(engine), id) / metric.divisor);
    }
}

static void write_gauge(struct buffer *out, const char *name, const char *help, double value)
{
    write_head(out, name, help, true);
    if (isinf(value))
        buffer_printf(out, "%s +Inf\n", name);
    else
        buffer_printf(out, "%s %.16g\n", name, value);
}

/* With too little data there is no sample, so that a graph shows a gap. */
static void write_interval(struct buffer *out, const char *name, const char *help,
                           const struct interval *interval, double divisor)
{
    write_head(out, name, help, true);
    if (interval)
        buffer_printf(out,
                      "%s{bound=\"low\"} %.6g\n%s{bound=\"mean\"} %.6g\n%s{bound=\"high\"} %.6g\n",
                      name, interval->low / divisor, name, interval->mean / divisor, name,
                      interval->high / divisor);
}

static void write_experiment(struct core *core, struct buffer *out)
{
    struct experiment_result result = summary_experiment(core);
    write_interval(out, "inkling_experiment_gain_points",
                   "The points of hit rate gained, by experiment, with a 95% interval.",
                   result.enough ? &result.hit_points : NULL, 1);
    write_interval(out, "inkling_experiment_wait_saved_seconds",
                   "The waiting saved for each request, by experiment, with a 95% interval.",
                   result.enough ? &result.wait_saved_ms : NULL, 1000);
    write_gauge(out, "inkling_experiment_held_out_requests",
                "The requests for held-out objects on which those rest.", result.held_out_requests);
}

void metrics_document(struct core *core, struct buffer *out)
{
    write_head(out, "inkling_build_info", "Always 1; the label is the version.", true);
    buffer_printf(out, "inkling_build_info{version=\"%s\"} 1\n", PACKAGE_VERSION);
    write_gauge(out, "inkling_uptime_seconds", "Time since the daemon started.",
                (double)(clock_now_ms() - core->started_ms) / 1000);
    write_gauge(out, "inkling_budget_extra_traffic_ratio", "The setting budget.extra_traffic.",
                core->settings->budget_extra_traffic);
    write_gauge(out, "inkling_model_limit_bytes", "The setting model.memory.",
                (double)core->settings->model_memory);
    write_head(out, "inkling_prefetch_state", "1 for the state that prefetching is in.", true);
    for (enum prefetch_state state = 0; state < STATE_TOTAL; state++)
        buffer_printf(out, "inkling_prefetch_state{state=\"%s\"} %d\n", state_table[state].name,
                      state == core_state(core));
    write_head(out, "inkling_squid_connection", "1 for the state of each Squid's connection.",
               true);
    connection_write_samples(core, out);

    struct counters total = {0};
    core_count(core, &total);
    write_counters(&total, out);
    write_experiment(core, out);
    write_squids(core, out);
}
