#include "replay/foresight.h"

#include "base/alloc.h"
#include "base/list.h"
#include "engine/engine.h"

#include <stdlib.h>

struct expectation {
    uint32_t url;
    float odds;
};

/* What the rules expect of one client's visit. */
struct outlook {
    struct link link;
    int64_t active_ms;
    struct expectation *items;
    size_t count;
    size_t capacity;
    bool open;
};

struct foresight {
    struct proxy *proxy;
    struct settings settings;
    struct engine *engine; /* its own, so that any predictor, or none, can do the prefetching */
    struct outlook *outlooks;
    struct outlook *current;
    struct list by_activity;
    double *weights;
};

static void add_weight(struct foresight *foresight, uint32_t url, double change)
{
    struct shelf *shelf = foresight->proxy->shelf;
    foresight->weights[url] = MAX_OF(foresight->weights[url] + change, 0);
    cache_set_weight(shelf->cache, shelf_place(shelf, url), foresight->weights[url]);
}

static void on_prediction(void *context, struct span text, float odds)
{
    struct foresight *foresight = context;
    struct outlook *outlook = foresight->current;
    uint32_t url;
    if (!trace_find_url(foresight->proxy->scenario->trace, text, &url))
        return;
    outlook->items =
        alloc_grow(outlook->items, &outlook->capacity, outlook->count + 1, sizeof *outlook->items);
    outlook->items[outlook->count++] = (struct expectation){url, odds};
    add_weight(foresight, url, odds);
}

struct foresight *foresight_new(struct proxy *proxy)
{
    const struct trace_summary *summary = trace_summary(proxy->scenario->trace);
    struct foresight *foresight = alloc_zeroed(1, sizeof *foresight);
    foresight->proxy = proxy;
    foresight->settings = proxy->scenario->settings;
    foresight->settings.predict_method = METHOD_ngram;
    foresight->settings.squid_count = 0;
    foresight->engine = engine_new(&foresight->settings, REPLAY_SEED);
    engine_observe(foresight->engine, on_prediction, foresight);
    foresight->outlooks = alloc_zeroed(summary->clients, sizeof(struct outlook));
    foresight->weights = alloc_zeroed(summary->urls, sizeof(double));
    return foresight;
}

static void close_outlook(struct foresight *foresight, struct outlook *outlook)
{
    for (size_t i = 0; i < outlook->count; i++)
        add_weight(foresight, outlook->items[i].url, -outlook->items[i].odds);
    list_remove(&foresight->by_activity, &outlook->link);
    free(outlook->items);
    *outlook = (struct outlook){0};
}

static struct outlook *oldest(const struct foresight *foresight)
{
    return LIST_ITEM(foresight->by_activity.first, struct outlook, link);
}

void foresight_free(struct foresight *foresight)
{
    if (!foresight)
        return;
    for (struct link *link = foresight->by_activity.first; link; link = link->next)
        free(LIST_ITEM(link, struct outlook, link)->items);
    engine_free(foresight->engine);
    free(foresight->outlooks);
    free(foresight->weights);
    free(foresight);
}

void foresight_note(struct foresight *foresight, uint32_t client, const struct reply_event *reply)
{
    for (struct outlook *silent;
         (silent = oldest(foresight)) &&
         reply->time_ms - silent->active_ms >= foresight->settings.model_visit_timeout;)
        close_outlook(foresight, silent);
    struct outlook *outlook = foresight->current = &foresight->outlooks[client];
    if (outlook->open)
        close_outlook(foresight, outlook);
    outlook->open = true;
    outlook->active_ms = reply->time_ms;
    list_append(&foresight->by_activity, &outlook->link);

    engine_request(foresight->engine, &reply->request);
    engine_reply(foresight->engine, reply);
}
