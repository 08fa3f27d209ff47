/* A simulated Squid and the origins behind it. It serves users and asks by the rules in
 * docs/reference/replay.md, and keeps the score. */
#ifndef INKLING_REPLAY_SIM_PROXY_H
#define INKLING_REPLAY_SIM_PROXY_H

#include "engine/ask.h"
#include "replay/sim/bottleneck.h"
#include "replay/sim/copies.h"
#include "replay/sim/scenario.h"
#include "replay/sim/score.h"

struct landing {
    int64_t time_ms;
    uint32_t ticket;
    uint32_t url;
    uint32_t place;
    uint8_t provenance;
    bool verified; /* a probe follows, which is a use */
    struct answer answer;
};

struct proxy {
    const struct scenario *scenario;
    ask_extended *extended;
    void *extended_context;
    struct score score;
    bool scoring;
    bool describes; /* replies need their facts */
    struct bottleneck bottleneck;
    struct resource *resources; /* the last that the log has shown of each URL */
    struct copies *copies;      /* the cache, or the current visit's */
    struct own_cache *own_caches;
    uint32_t own_cache_hand;
    struct landing *landings; /* the earliest last */
    size_t landing_count;
    size_t landing_capacity;
};

void proxy_init(struct proxy *proxy, const struct scenario *scenario);
void proxy_free(struct proxy *proxy);

/* Serves the request in `reply`, and fills in the rest of that. */
void proxy_serve(struct proxy *proxy, const struct trace_request *request,
                 struct reply_event *reply);

/* Takes an ask, whose answer comes from proxy_land(). */
void proxy_ask(struct proxy *proxy, const struct ask *ask, int64_t now_ms);

/* Completes the earliest ask, if it is due by `until_ms`. */
bool proxy_land(struct proxy *proxy, int64_t until_ms, struct landing *landing);

void proxy_note_prediction(struct proxy *proxy, struct span url);

#endif
