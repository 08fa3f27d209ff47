#include "replay/sim/ngram_weight.h"

#include "base/alloc.h"
#include "base/containers/list.h"
#include "engine/engine.h"

#include <stdlib.h>

struct expectation {
    uint32_t url;
    float odds;
};

/* What the rules expect of one client's visit. */
struct outlook {
    struct list_node listed;
    int64_t active_ms;
    struct expectation *items;
    size_t count;
    size_t capacity;
    bool open;
};

struct ngram_weights {
    struct proxy *proxy;
    struct settings settings;
    struct engine *engine; /* its own, so that any predictor, or none, can do the prefetching */
    struct outlook *outlooks;
    struct outlook *current;
    struct list by_activity;
    double *weights;
};

static void add_weight(struct ngram_weights *ngram_weights, uint32_t url, double change)
{
    struct copies *copies = ngram_weights->proxy->copies;
    ngram_weights->weights[url] = MAX_OF(ngram_weights->weights[url] + change, 0);
    cache_set_weight(copies->cache, copies_place(copies, url), ngram_weights->weights[url]);
}

static void on_prediction(void *context, struct span text, float odds)
{
    struct ngram_weights *ngram_weights = context;
    struct outlook *outlook = ngram_weights->current;
    uint32_t url;
    if (!trace_find_url(ngram_weights->proxy->scenario->trace, text, &url))
        return;
    outlook->items =
        alloc_grow(outlook->items, &outlook->capacity, outlook->count + 1, sizeof *outlook->items);
    outlook->items[outlook->count++] = (struct expectation){url, odds};
    add_weight(ngram_weights, url, odds);
}

struct ngram_weights *ngram_weights_new(struct proxy *proxy)
{
    const struct trace_summary *summary = trace_summary(proxy->scenario->trace);
    struct ngram_weights *ngram_weights = alloc_zeroed(1, sizeof *ngram_weights);
    ngram_weights->proxy = proxy;
    ngram_weights->settings = proxy->scenario->settings;
    ngram_weights->settings.predict_method = METHOD_ngram;
    ngram_weights->settings.squid_count = 0;
    ngram_weights->engine = engine_new(&ngram_weights->settings, REPLAY_SEED);
    engine_observe(ngram_weights->engine, on_prediction, ngram_weights);
    ngram_weights->outlooks = alloc_zeroed(summary->clients, sizeof(struct outlook));
    ngram_weights->weights = alloc_zeroed(summary->urls, sizeof(double));
    return ngram_weights;
}

static void close_outlook(struct ngram_weights *ngram_weights, struct outlook *outlook)
{
    for (size_t i = 0; i < outlook->count; i++)
        add_weight(ngram_weights, outlook->items[i].url, -outlook->items[i].odds);
    list_remove(&ngram_weights->by_activity, &outlook->listed);
    free(outlook->items);
    *outlook = (struct outlook){0};
}

static struct outlook *oldest(const struct ngram_weights *ngram_weights)
{
    return LIST_ITEM(ngram_weights->by_activity.first, struct outlook, listed);
}

void ngram_weights_free(struct ngram_weights *ngram_weights)
{
    if (!ngram_weights)
        return;
    for (struct list_node *link = ngram_weights->by_activity.first; link; link = link->next)
        free(LIST_ITEM(link, struct outlook, listed)->items);
    engine_free(ngram_weights->engine);
    free(ngram_weights->outlooks);
    free(ngram_weights->weights);
    free(ngram_weights);
}

void ngram_weights_note(struct ngram_weights *ngram_weights, uint32_t client,
                        const struct reply_event *reply)
{
    for (struct outlook *silent;
         (silent = oldest(ngram_weights)) &&
         reply->time_ms - silent->active_ms >= ngram_weights->settings.model_visit_timeout;)
        close_outlook(ngram_weights, silent);
    struct outlook *outlook = ngram_weights->current = &ngram_weights->outlooks[client];
    if (outlook->open)
        close_outlook(ngram_weights, outlook);
    outlook->open = true;
    outlook->active_ms = reply->time_ms;
    list_append(&ngram_weights->by_activity, &outlook->listed);

    engine_request(ngram_weights->engine, &reply->request);
    engine_reply(ngram_weights->engine, reply);
}
