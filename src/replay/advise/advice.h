/* What the parts of the advice share while its document is made. Private to this folder. */
#ifndef INKLING_REPLAY_ADVISE_ADVICE_H
#define INKLING_REPLAY_ADVISE_ADVICE_H

#include "base/buffer.h"
#include "base/units.h"
#include "replay/advise/proxy_facts.h"
#include "replay/advise/study.h"

#include <jansson.h>

/* In hit rate over all requests. */
#define WORTH_IT 0.03
#define MARGINAL 0.01

struct advice {
    json_t *document;
    const struct proxy_facts *proxy;
    const struct trace_summary *log;
    struct study study;
    double lines; /* users' requests of any kind */
    double bytes;
    double tunnelled;       /* the greater of its shares of requests and of bytes */
    double reach;           /* the share that is simulated */
    double hidden;          /* the share whose query was cut */
    struct buffer networks; /* what fetch.allow_networks must be; empty if it may stay as it is */
};

/* Takes over the line. */
void advice_add(struct advice *advice, const char *list, json_t *line);

/* As squid.conf spells it. */
const char *advice_policy_name(const struct policy *policy);

struct units_text advice_size(uint64_t bytes);

#endif
