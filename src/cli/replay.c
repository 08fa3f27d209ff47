#include "base/alloc.h"
#include "base/units.h"
#include "cli/json.h"
#include "cli/log_input.h"
#include "replay/infer/inference.h"
#include "replay/report.h"

#include <errno.h>
#include <stdlib.h>

enum {
    MOST_RUNS = 10000
};

/* The options whose lists span the grid, the slowest-changing first. */
static const struct axis {
    const char *option;
    const char *setting; /* that it changes, if any */
    const char *initial; /* NULL: the setting's value */
} axes[] = {
    {"policy", NULL, "lru"},
    {"cache-size", NULL, "1.5%"},
    {"predictor", "predict.method", NULL},
    {"support", "model.support", NULL},
    {"confidence", "model.confidence", NULL},
    {"budget", "budget.extra_traffic", NULL},
    {"link", NULL, NULL},
    {"idle", NULL, NULL},
    {"order", "link.order", NULL},
};

struct grid {
    const struct invocation *invocation;
    struct run *runs;
    size_t count;
    size_t capacity;
};

static bool apply_link(const struct invocation *invocation, struct span value,
                       struct scenario *scenario)
{
    if (units_parse(UNIT_RATE, value, &scenario->link_rate) && scenario->link_rate >= 125 &&
        scenario->link_rate <= 125e9)
        return true;
    invocation_refuse(invocation, "--link %.*s: expected a rate from 1kbit to 1000Gbit",
                      SPAN_ARGS(value));
    return false;
}

static bool apply_idle(const struct invocation *invocation, struct span value,
                       struct scenario *scenario)
{
    double idle_ms;
    if (scenario->link_rate <= 0) {
        invocation_refuse(invocation, "--idle needs --link");
        return false;
    }
    if (!units_parse(UNIT_DURATION, value, &idle_ms) || idle_ms > IDLE_CYCLE_MS) {
        invocation_refuse(invocation, "--idle %.*s: expected a time up to %ds", SPAN_ARGS(value),
                          IDLE_CYCLE_MS / 1000);
        return false;
    }
    scenario->idle_ms = (int64_t)idle_ms;
    return true;
}

static bool apply(const struct invocation *invocation, const struct axis *axis, struct span value,
                  struct scenario *scenario)
{
    if (axis->setting) {
        struct span key = span_of(axis->setting);
        struct span section = span_cut(&key, '.');
        struct error error;
        if (settings_set(&scenario->settings, section, key, value, &error))
            return true;
        invocation_refuse(invocation, "--%s: %s", axis->option, error.text);
        return false;
    }
    if (strcmp(axis->option, "link") == 0)
        return apply_link(invocation, value, scenario);
    if (strcmp(axis->option, "idle") == 0)
        return apply_idle(invocation, value, scenario);
    if (strcmp(axis->option, "policy") == 0)
        return log_input_policy(invocation, value, &scenario->policy);
    return log_input_cache_size(invocation, value,
                                scenario->trace ? trace_summary(scenario->trace)->bytes : 0,
                                &scenario->cache_bytes);
}

static bool expand(struct grid *grid, size_t depth, struct scenario scenario);

static bool expand_list(struct grid *grid, size_t depth, struct scenario scenario, const char *list)
{
    struct span rest = span_of(list);
    do {
        if (!apply(grid->invocation, &axes[depth], span_trim(span_cut(&rest, ',')), &scenario) ||
            !expand(grid, depth + 1, scenario))
            return false;
    } while (rest.length);
    return true;
}

static bool expand(struct grid *grid, size_t depth, struct scenario scenario)
{
    const struct invocation *invocation = grid->invocation;
    if (depth == COUNT_OF(axes)) {
        if (grid->count == MOST_RUNS) {
            invocation_refuse(invocation, "the lists make more than %d runs", MOST_RUNS);
            return false;
        }
        grid->runs = alloc_grow(grid->runs, &grid->capacity, grid->count + 1, sizeof(struct run));
        grid->runs[grid->count++].scenario = scenario;
        return true;
    }
    if (!invocation_option(invocation, axes[depth].option))
        return axes[depth].initial ? expand_list(grid, depth, scenario, axes[depth].initial)
                                   : expand(grid, depth + 1, scenario);
    for (size_t i = 0; i < invocation->option_count; i++)
        if (strcmp(invocation->options[i].option->name, axes[depth].option) == 0 &&
            !expand_list(grid, depth, scenario, invocation->options[i].value))
            return false;
    return true;
}

static bool read_options(const struct invocation *invocation, struct scenario *scenario)
{
    *scenario = (struct scenario){
        .settings = invocation->settings,
        .idle_ms = IDLE_CYCLE_MS,
        .warm_up = 0.7,
        .tier = invocation_option(invocation, "tier") != NULL,
        .per_visit = invocation_option(invocation, "per-visit") != NULL,
    };
    const char *store = invocation_option(invocation, "store");
    scenario->store = !store                         ? STORE_IDEAL
                      : strcmp(store, "disk") == 0   ? STORE_DISK
                      : strcmp(store, "memory") == 0 ? STORE_MEMORY
                                                     : STORE_IDEAL;
    if (store && scenario->store == STORE_IDEAL) {
        invocation_refuse(invocation, "--store %s: expected disk or memory", store);
        return false;
    }
    const char *warm_up = invocation_option(invocation, "warm-up");
    if (warm_up && (!units_parse(UNIT_SHARE, span_of(warm_up), &scenario->warm_up) ||
                    scenario->warm_up >= 1)) {
        invocation_refuse(invocation, "--warm-up %s: expected a share below 100%%", warm_up);
        return false;
    }
    if (invocation_option(invocation, "json") && invocation_option(invocation, "csv")) {
        invocation_refuse(invocation, "choose one of --json and --csv");
        return false;
    }
    return log_input_ttl(invocation, &scenario->ttl_ms);
}

static void print(const struct grid *grid, const struct trace *trace)
{
    json_t *runs = json_array();
    for (size_t i = 0; i < grid->count; i++)
        json_array_append_new(runs, report_run(&grid->runs[i]));
    json_t *document = json_pack("{soso}", "log", report_trace(trace), "runs", runs);
    if (invocation_option(grid->invocation, "json")) {
        for (size_t i = 0; i < grid->count; i++)
            json_object_set_new(json_array_get(runs, i), "days", report_days(&grid->runs[i]));
        json_print(document);
    } else if (invocation_option(grid->invocation, "csv")) {
        report_print_csv(stdout, runs);
    } else {
        report_print_table(stdout, runs);
        /* Not with the table, which scripts read line by line. */
        fflush(stdout);
        report_print_legend(stderr);
    }
    json_decref(document);
}

/* The log may be from another cache than any in the grid. */
static bool infer_resources(struct grid *grid, struct inference *inference, struct error *error)
{
    if (!grid->runs || grid->runs[0].scenario.store == STORE_IDEAL)
        return true;
    struct scenario stated = grid->runs[0].scenario;
    if (stated.policy != grid->runs[grid->count - 1].scenario.policy)
        stated.policy = NULL;
    if (!inference_make(inference, &stated, error))
        return false;
    const struct scenario *likely = &inference->scenarios[READING_LIKELY];
    for (struct run *run = grid->runs; run < grid->runs + grid->count; run++) {
        run->scenario.resources = likely->resources;
        run->scenario.most_object_bytes = likely->most_object_bytes;
        run->scenario.all_vary = likely->all_vary;
        run->scenario.odd_share = likely->odd_share;
    }
    return true;
}

static bool play(struct grid *grid, struct scenario *scenario, struct error *error)
{
    const struct trace_summary *summary = trace_summary(scenario->trace);
    report_print_trace(stderr, scenario->trace);
    if (!summary->requests)
        return FAIL(error, "there is nothing to replay: no line is a GET with status 200");
    if (scenario->ttl_ms == TTL_FROM_LOG && !(summary->flags & TRACE_HAS_HEADERS))
        return FAIL(error, "--ttl log needs reply headers, and this log has none");
    const char *path = invocation_option(grid->invocation, "asks");
    if (path && !(scenario->ask_log = fopen(path, "we")))
        return FAIL(error, "cannot write %s: %s", path, strerror(errno));

    grid->count = 0;
    expand(grid, 0, *scenario);
    struct inference inference = {0};
    bool played =
        infer_resources(grid, &inference, error) && replay_runs(grid->runs, grid->count, error);
    inference_free(&inference);
    if (path && fclose(scenario->ask_log) != 0)
        return FAIL(error, "cannot write %s: %s", path, strerror(errno));
    if (played)
        print(grid, scenario->trace);
    return played;
}

static enum exit_status run(const struct invocation *invocation)
{
    struct grid grid = {.invocation = invocation};
    struct scenario scenario;
    struct trace *trace = NULL;
    struct error error;

    /* The grid is tried before the logs are read, so that a slip does not cost the wait. */
    enum exit_status status = EXIT_USAGE;
    if (read_options(invocation, &scenario) && expand(&grid, 0, scenario))
        status = grid.count > 1 && invocation_option(invocation, "asks")
                     ? invocation_refuse(invocation, "--asks needs a single run")
                 : scenario.store == STORE_IDEAL
                     ? log_input_read(invocation, PURPOSE_SCORING, &trace)
                     : log_input_read_forecast(invocation, NULL, &trace);
    if (trace) {
        log_input_query_size(invocation);
        scenario.trace = trace;
        status = play(&grid, &scenario, &error) ? EXIT_OK : command_fail(&error);
        trace_free(trace);
    }
    free(grid.runs);
    return status;
}

static const struct command_option options[] = {
    {"policy", "LIST", "replacement policies (default lru)", NULL},
    {"predictor", "LIST", "predictors, or none (default predict.method)", NULL},
    {"cache-size", "LIST", "1.5% of the requested bytes (the default), 10GB, or unlimited", NULL},
    {"support", "LIST", "values of model.support", NULL},
    {"confidence", "LIST", "values of model.confidence", NULL},
    {"budget", "LIST", "values of budget.extra_traffic, such as 10% or unlimited", NULL},
    {"link", "LIST", "rates of a link that misses and prefetches share, such as 10Mbit", NULL},
    {"idle", "LIST", "with --link: others fill it but for this long in every 30s", NULL},
    {"order", "LIST", "values of link.order: auto, arrival, priority", NULL},
    OPTION_TTL,
    {"store", "disk|memory", "play every GET, and store and revalidate as such a Squid does", NULL},
    {"warm-up", "SHARE", "the share of the requests that is not scored (default 70%)", NULL},
    {"per-visit", NULL, "give each visit a cache of its own", NULL},
    {"tier", NULL, "keep a long-term tier inside the cache, as with one Squid", NULL},
    OPTION_LOGFORMAT,
    {"asks", "FILE", "write the time and URL of inkling's requests to FILE", NULL},
    {"json", NULL, "print JSON", NULL},
    {"csv", NULL, "print CSV", NULL},
    {0},
};

const struct command command_replay = {
    .name = "replay",
    .operands = "LOG...",
    .summary = "Measure policies and predictors on access logs.",
    .example = "inkling replay access.log* --policy lru,gdsf --predictor none,clusters --ttl 1h",
    .options = options,
    .run = run,
};
