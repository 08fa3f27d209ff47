/* Carries out what source.h lets a source do. */
#include "engine/source/sources.h"

static const struct sources *sources_of(const struct source_context *context)
{
    return (const struct sources *)context;
}

enum verdict source_offer(struct source_context *context, const struct offer *offer)
{
    const struct sources *sources = sources_of(context);
    const struct objects *objects = &context->model->objects;
    const struct object *known = sources->observer ? objects_get(objects, offer->object) : NULL;
    struct url_text url;
    if (known && !offer->to_read)
        sources->observer(sources->observer_context, span_of(objects_url(objects, known, &url)),
                          offer->odds);
    return requests_offer(sources->requests, KIND_PREFETCH, offer);
}

bool source_pin(struct source_context *context, const struct offer *offer, int64_t until_ms)
{
    const struct sources *sources = sources_of(context);
    const struct objects *objects = &context->model->objects;
    const struct object *known = objects_get(objects, offer->object);
    if (!known)
        return false;
    const struct holding *holding = holdings_of(sources->holdings, offer->object);
    struct url_text url;
    struct pin_order order = {.url = span_of(objects_url(objects, known, &url)),
                              .size = known->size,
                              .wanted_ms = until_ms,
                              .until_ms = until_ms,
                              .expires_ms = holding->until_s * 1000LL,
                              .lifetime_s = known->lifetime_s,
                              .vary = known->vary,
                              .profile = offer->profile,
                              .expected = offer->expected,
                              .in_doubt = holding->state != HOLDING_STORED};
    return pins_add(sources->pins, &order) == PIN_DONE;
}

void source_unpin(struct source_context *context, struct span url)
{
    struct pins *pins = sources_of(context)->pins;
    if (!pins_state(pins, url).job)
        pins_drop(pins, url);
}

bool source_is_pinned(const struct source_context *context, struct span url)
{
    return pins_state(sources_of(context)->pins, url).pinned;
}

void source_take_back(struct source_context *context, uint32_t object)
{
    requests_take_back(sources_of(context)->requests, object);
}

void source_drop_run(struct source_context *context, uint32_t run)
{
    requests_drop_run(sources_of(context)->requests, run);
}

bool source_read_document(struct source_context *context, enum source source,
                          const struct read_ask *read)
{
    return context->can_read &&
           requests_read(sources_of(context)->requests, source, read) == VERDICT_PASS;
}

bool source_is_wanted(struct source_context *context, uint32_t object, uint32_t profile)
{
    return requests_want(sources_of(context)->requests, object, profile);
}

bool source_is_queued(const struct source_context *context, uint32_t object)
{
    return requests_find(sources_of(context)->requests, object, REQUEST_QUEUED);
}

bool source_is_prefetched(const struct source_context *context, uint32_t object)
{
    const struct requests *requests = sources_of(context)->requests;
    return requests_find(requests, object, REQUEST_SENT) ||
           requests_find(requests, object, REQUEST_LANDED);
}

float source_odds_held(struct source_context *context, uint32_t object)
{
    struct holdings *holdings = sources_of(context)->holdings;
    const struct holding *holding = holdings_of(holdings, object);
    return holdings_odds(holdings, holding, objects_get(&context->model->objects, object)->size,
                         holding->variant, model_now_s(context->model));
}

double source_mean_size(const struct source_context *context)
{
    return sources_of(context)->holdings->residency.mean_size;
}

enum listing source_listing(const struct source_context *context, uint32_t object)
{
    const struct object *known = objects_get(&context->model->objects, object);
    return known ? sources_listing(sources_of(context), known) : LISTING_NONE;
}
