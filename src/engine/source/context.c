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
