#include "cli/log_input.h"
#include "replay/report.h"
#include "replay/training.h"
#include "store/store.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/random.h>

static bool train(struct store *store, const struct settings *settings, const struct trace *trace,
                  struct error *error)
{
    const struct trace_summary *summary = trace_summary(trace);
    uint64_t seed;
    report_print_trace(stderr, trace);
    if (!summary->requests)
        return FAIL(error, "there is nothing to learn from; the model is unchanged");
    if (getrandom(&seed, sizeof seed, 0) != sizeof seed)
        return FAIL(error, "cannot get a random seed: %s", strerror(errno));
    /* Clusters are not saved: the daemon computes them when it starts. */
    struct settings unclustered = *settings;
    unclustered.model_recluster_every = INT64_MAX / 2;
    struct engine *engine = store_load(store, &unclustered, seed, summary->first_ms, 0, error);
    uint64_t storable = 0;
    bool trained =
        engine && training_run(engine, trace, &storable, error) && store_save(store, engine, error);
    if (trained) {
        const struct counters *counters = engine_counters(engine);
        printf("Learned from %" PRIu64 " requests. The model in %s now has %" PRIu64
               " URLs, %" PRIu64 " edges and %" PRIu64 " groups.\n"
               "The log shows that Squid may store %" PRIu64 " of its %u URLs. The others are "
               "prefetched once a live reply has shown that.\n",
               summary->requests, settings->state_dir, counter_get(counters, COUNT_URLS),
               counter_get(counters, COUNT_EDGES), counter_get(counters, COUNT_GROUPS), storable,
               summary->urls);
    }
    engine_free(engine);
    return trained;
}

static enum exit_status run(const struct invocation *invocation)
{
    struct error error;
    enum store_refusal refusal;
    struct store *store = store_open(invocation->settings.state_dir, &refusal, &error);
    if (!store) {
        if (refusal == STORE_HELD)
            error_set(&error, "%s: stop that first", error.text);
        return command_fail(&error);
    }
    struct trace *trace = NULL;
    enum exit_status status = log_input_read(invocation, PURPOSE_TRAINING, &trace);
    if (trace) {
        status =
            train(store, &invocation->settings, trace, &error) ? EXIT_OK : command_fail(&error);
        trace_free(trace);
    }
    store_close(store);
    return status;
}

static const struct command_option options[] = {OPTION_LOGFORMAT, {0}};

const struct command command_train = {
    .name = "train",
    .operands = "LOG...",
    .summary = "Build or extend the saved model from access logs.",
    .example = "inkling train /var/log/squid/access.log*",
    .options = options,
    .run = run,
};
