#include "engine/source/guess.h"

enum {
    USUAL_MOST_BYTES = 32 << 10 /* the mean of all objects may be that of video */
};

bool guess_may_borrow(const struct source_context *context, const struct object *basis,
                      enum source source)
{
    return basis && basis->flags & OBJECT_KNOWN &&
           !guard_source_bans(context->model, basis, source);
}

bool guess_may_read(const struct source_context *context, const struct object *document)
{
    if (!document)
        return false;
    /* The rule on queries is against requests that have an effect, and a read has none. */
    struct object assumed = *document;
    object_set_flag(&assumed, OBJECT_QUERY, false);
    return guess_may_borrow(context, &assumed, SOURCE_DOCUMENT);
}

struct object guess_from_page(const struct source_context *context, const struct object *page)
{
    const unsigned unknown = 1U << VARY_ACCEPT | 1U << VARY_ORIGIN | VARY_OTHER;
    return (struct object){
        .size = (uint32_t)fmin(source_mean_size(context) + 1, USUAL_MOST_BYTES),
        .lifetime_s = page->flags & OBJECT_STORABLE ? page->lifetime_s : 0,
        .vary = (uint8_t)((page->vary & ~unknown) | 1U << VARY_ACCEPT_ENCODING),
    };
}

bool guess_variant_is_unknown(const struct source_context *context, struct span url)
{
    const struct objects *objects = &context->model->objects;
    const struct object *known = objects_get(objects, objects_find(objects, url));
    return known && known->vary & 1U << VARY_ACCEPT && known->popularity == 0;
}

static void borrow_facts(const struct model *model, struct object *object,
                         const struct object *basis)
{
    object->flags |= OBJECT_GUESSED | (basis->flags & OBJECT_EXPLICIT);
    object->size = basis->size;
    object->lifetime_s = basis->lifetime_s;
    object->fetch_ms = basis->fetch_ms;
    object->vary = basis->vary;
    object->profile = basis->profile;
    if (object->popularity == 0)
        object->requested_s = model_now_s(model);
}

enum verdict guess_offer(struct source_context *context, struct span url,
                         const struct object *basis, struct offer offer)
{
    struct model *model = context->model;
    if (url.length > URL_MOST_BYTES)
        return VERDICT_MALFORMED;
    uint32_t known = objects_find(&model->objects, url);
    if (known && source_is_prefetched(context, known))
        return VERDICT_UNDER_WAY;
    if (known && !source_is_wanted(context, known, offer.profile))
        return VERDICT_HELD;

    offer.object = model_obtain(model, url); /* one that was saved as a hash gets its text */
    struct object *object = objects_get(&model->objects, offer.object);
    if (!(object->flags & OBJECT_KNOWN))
        borrow_facts(model, object, basis);
    enum verdict verdict = source_offer(context, &offer);
    /* Updates are few, and an operator will ask `explain` why one was not fetched. */
    if (verdict != VERDICT_PASS && !known && !source_has(offer.source, TRAIT_PATIENT))
        objects_remove(&model->objects, offer.object);
    return verdict;
}
