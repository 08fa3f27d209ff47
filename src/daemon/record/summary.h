/* Gain, cost and the verdict on them. They are worked out only here, so that `inkling status` and
 * the dashboard cannot disagree. The caller owns each document. */
#ifndef INKLING_DAEMON_RECORD_SUMMARY_H
#define INKLING_DAEMON_RECORD_SUMMARY_H

#include "daemon/core.h"
#include "daemon/record/tally.h"

#include <jansson.h>

/* A share of nothing is null. */
json_t *summary_figures(const struct tally *tally);

/* Over the Squids that have enough data, each weighed by its replies. */
struct experiment_result summary_experiment(const struct core *core);

/* Whether inkling is worth keeping: a `name`, and an `answer` and a `reason` in words. */
json_t *summary_verdict(const struct tally *tally, const struct experiment_result *experiment,
                        const struct settings *settings);

#endif
