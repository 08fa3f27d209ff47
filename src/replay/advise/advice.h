/* What the parts of the advice share while its document is made. Private to this folder. */
#ifndef INKLING_REPLAY_ADVISE_ADVICE_H
#define INKLING_REPLAY_ADVISE_ADVICE_H

#include "base/buffer.h"
#include "base/units.h"
#include "replay/advise/proxy_facts.h"
#include "replay/advise/study.h"
#include "replay/advise/worth.h"
#include "replay/estimate/estimates.h"

#include <jansson.h>

/* In hit rate over all requests. */
#define WORTH_IT (WORTHWHILE_POINTS / 100)
#define MARGINAL (MARGINAL_POINTS / 100)

struct advice {
    json_t *document;
    const struct proxy_facts *proxy;
    const struct trace_summary *log;
    struct estimates estimates;
    bool has_study; /* the log has enough GETs for a simulation */
    struct study study;
    double lines; /* users' requests of any kind */
    double bytes;
    double reach;           /* the share of the lines that is simulated */
    double hidden;          /* the share whose query was cut */
    struct buffer networks; /* what fetch.allow_networks must be; empty if it may stay as it is */
};

/* These three take over the JSON values that they are given. */
void advice_add(struct advice *advice, const char *list, json_t *line);

/* `name` is for scripts, and `measure` says what the bars show. Returns the section's bars. */
json_t *advice_add_section(struct advice *advice, const char *name, const char *title, json_t *text,
                           const char *measure);
void advice_add_bar(json_t *bars, json_t *label, double share, json_t *note);

/* As squid.conf spells it. */
const char *advice_policy_name(const struct policy *policy);

struct units_text advice_size(uint64_t bytes);
struct units_text advice_budget(const struct settings *settings);

/* "1 client", "1,200 clients". */
struct units_text advice_count(double count, const char *noun);

#endif
