#include "engine/source/guess.h"

enum {
    USUAL_MOST_BYTES = 32 << 10 /* the mean of all objects may be that of video */
};

bool guess_may_borrow(const struct guesser *guesser, const struct object *basis, enum source source)
{
    return basis && basis->flags & OBJECT_KNOWN &&
           guard_check_offer(guesser->squid->model, basis, source) == VERDICT_PASS;
}

bool guess_may_read(const struct guesser *guesser, const struct object *document)
{
    if (!document)
        return false;
    /* The rule on queries is against requests that have an effect, and a read has none. */
    struct object assumed = *document;
    object_set_flag(&assumed, OBJECT_QUERY, false);
    return guess_may_borrow(guesser, &assumed, SOURCE_DOCUMENT);
}

struct object guess_from_page(const struct guesser *guesser, const struct object *page)
{
    const unsigned unknown = 1U << VARY_ACCEPT | 1U << VARY_ORIGIN | VARY_OTHER;
    return (struct object){
        .size = (uint32_t)fmin(guesser->squid->holdings.residency.mean_size + 1, USUAL_MOST_BYTES),
        .lifetime_s = page->flags & OBJECT_STORABLE ? page->lifetime_s : 0,
        .vary = (uint8_t)((page->vary & ~unknown) | 1U << VARY_ACCEPT_ENCODING),
    };
}

bool guess_variant_is_unknown(const struct guesser *guesser, struct span url)
{
    const struct objects *objects = &guesser->squid->model->objects;
    const struct object *known = objects_get(objects, objects_find(objects, url));
    return known && known->vary & 1U << VARY_ACCEPT && known->popularity == 0;
}

void guess_offer_object(struct guesser *guesser, const struct offer *offer)
{
    const struct objects *objects = &guesser->squid->model->objects;
    const struct object *known = guesser->observer ? objects_get(objects, offer->object) : NULL;
    struct url_text url;
    if (known)
        guesser->observer(guesser->observer_context, span_of(objects_url(objects, known, &url)),
                          offer->odds);
    plan_offer(guesser->plan, offer);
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

enum counter guess_offer(struct guesser *guesser, struct span url, const struct object *basis,
                         struct offer offer)
{
    struct plan *plan = guesser->plan;
    struct model *model = guesser->squid->model;
    if (url.length > URL_MOST_BYTES)
        return COUNT_SKIP_UNSTORABLE;
    uint32_t known = objects_find(&model->objects, url);
    if (known && plan_is_prefetching(plan, known))
        return COUNT_SKIP_DUPLICATE;
    if (known && !plan_wants_variant(plan, known, offer.profile))
        return COUNT_SKIP_HELD;

    offer.object = model_obtain(model, url); /* one that was saved as a hash gets its text */
    struct object *object = objects_get(&model->objects, offer.object);
    if (!(object->flags & OBJECT_KNOWN))
        borrow_facts(model, object, basis);
    if (guesser->observer)
        guesser->observer(guesser->observer_context, url, offer.odds);
    enum counter verdict = plan_offer(plan, &offer);
    /* Updates are few, and an operator will ask `explain` why one was not fetched. */
    if (verdict != VERDICT_PASS && !known && !source_has(offer.source, TRAIT_PATIENT))
        objects_remove(&model->objects, offer.object);
    return verdict;
}
