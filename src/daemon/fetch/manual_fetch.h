/* One URL that the operator wants Squid to hold: it is fetched as the engine allows, and then
 * probed. Batches and jobs are both made of these. */
#ifndef INKLING_DAEMON_FETCH_MANUAL_FETCH_H
#define INKLING_DAEMON_FETCH_MANUAL_FETCH_H

#include "daemon/fetch/fetcher.h"
#include "daemon/fetch/manual_outcome.h"
#include "engine/engine.h"

#include <jansson.h>

enum manual_step {
    MANUAL_STEP_WAITING,
    MANUAL_STEP_FETCHING,
    MANUAL_STEP_FETCHED,
    MANUAL_STEP_PROBING,
    MANUAL_STEP_DONE,
};

/* The caller sets the first six and zeroes the rest. It must not move while an ask is under way. */
struct manual_fetch {
    struct engine *engine;
    struct fetcher *fetcher;
    struct event *answered; /* made active by each answer */
    struct manual_prefetch wanted;
    uint64_t most_bytes; /* 0 for no limit but fetch.max_object_size */
    enum manual_step step;

    enum manual_outcome outcome;      /* until the probe, what it will be if Squid has no copy */
    struct reply_facts facts;         /* without the links */
    char *headers[VARY_HEADER_COUNT]; /* as last sent */
    char *location;                   /* of a redirect */
    uint64_t upstream_bytes;
    bool is_xml;
    bool was_held;
};

/* Frees what it holds. */
void manual_fetch_clear(struct manual_fetch *fetch);

static inline bool manual_fetch_is_under_way(const struct manual_fetch *fetch)
{
    return fetch->step == MANUAL_STEP_FETCHING || fetch->step == MANUAL_STEP_PROBING;
}

/* Takes the next step of one that is waiting or fetched. Returns what holds all such back, or
 * STATE_READY. */
enum prefetch_state manual_fetch_advance(struct manual_fetch *fetch);

/* A new object with the values that select the reply's variant, by the headers' names. */
json_t *manual_fetch_variant(const struct manual_fetch *fetch);

/* A new object that tells an outcome. `variant` is NULL, or as above. */
json_t *manual_fetch_result(enum manual_outcome outcome, unsigned status, json_t *variant);

struct manual_entry {
    struct span url; /* ends in NUL */
    struct expected_reply expected;
    bool tunnelled; /* the command has found that users tunnel its host */
};

/* Reads an entry of the admin port's "urls": a URL, or an object with "url" and perhaps "size",
 * "hash" and "tunnelled". The URL stays the document's. */
bool manual_entry_read(const json_t *document, struct manual_entry *entry);

#endif
