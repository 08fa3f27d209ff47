#include "engine/source/guess.h"

#include "base/alloc.h"

enum {
    USUAL_MOST_BYTES = 32 << 10 /* the mean of all objects may be that of video */,
    SIBLING_SIZES = 32,        /* by which one member of a series may be smaller than another */
    LEAST_SEGMENT_BYTES = 512, /* a playlist also names headers and tails of little more */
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

static void borrow_facts(const struct model *model, struct object *object,
                         const struct object *basis)
{
    object->flags |= OBJECT_GUESSED | (basis->flags & OBJECT_EXPLICIT);
    object->size = basis->size;
    object->lifetime_s = basis->lifetime_s;
    object->fetch_ms = basis->fetch_ms;
    object->vary = basis->vary;
    /* Users may have had ranges of it. */
    if (!object->last.content || object->popularity == 0) {
        bool has_cookie = object->last.has_cookie;
        object->profile = basis->profile;
        object->last = basis->last;
        object->last.has_cookie |= has_cookie;
    }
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
    if (!(object->flags & OBJECT_KNOWN)) {
        borrow_facts(model, object, basis);
        if (basis->flags & OBJECT_KNOWN)
            offer.expected.least_bytes =
                MIN_OF(basis->size / SIBLING_SIZES,
                       offer.evidence == EVIDENCE_FINISHED ? UINT32_MAX : LEAST_SEGMENT_BYTES);
    }
    enum verdict verdict = source_offer(context, &offer);
    /* Updates are few, and an operator will ask `explain` why one was not fetched. */
    if (verdict != VERDICT_PASS && !known && !source_has(offer.source, TRAIT_PATIENT))
        objects_remove(&model->objects, offer.object);
    return verdict;
}

/* CORS does not bind a page's own origin, so there any sibling will do. */
static const struct object *find_sibling(const struct model *model, const struct url *url,
                                         uint32_t referrer, bool is_cors, bool is_first_party)
{
    const struct siblings *siblings = &model->siblings;
    uint32_t id = siblings_find(siblings, url, referrer, is_cors);
    if (!id && is_first_party)
        id = siblings_find(siblings, url, referrer, !is_cors);
    if (!id && is_first_party)
        id = siblings_find(siblings, url, REFERRER_NONE, false);
    return objects_get(&model->objects, id);
}

/* A page says little of what it names. So that is taken to be of the usual size, to vary on its
 * encoding as most text does, and to be asked for as its siblings are. */
void guess_offer_named(struct source_context *context, struct span url, const struct object *page,
                       bool is_cors, struct offer offer)
{
    const unsigned unknown = OBJECT_HEADERS | VARY_OTHER;
    const struct model *model = context->model;
    const struct object *known = objects_get(&model->objects, objects_find(&model->objects, url));
    struct url parts;
    /* Only a user's request can show which of its variants is wanted. */
    if ((known && known->vary & 1U << VARY_ACCEPT && known->popularity == 0) ||
        !url_parse(url, &parts))
        return;
    struct origin_usage usage = siblings_usage(&model->siblings, parts.origin);
    uint32_t referrer =
        siblings_referrer(&model->siblings, parts.origin, objects_origin(&model->objects, page));
    bool is_first_party = referrer == REFERRER_OWN &&
                          (page->flags & OBJECT_PAGE || page->last.referrer <= REFERRER_OWN);
    const struct object *sibling = find_sibling(model, &parts, referrer, is_cors, is_first_party);
    struct object basis = {
        .size = (uint32_t)fmin(source_mean_size(context) + 1, USUAL_MOST_BYTES),
        .lifetime_s = page->flags & OBJECT_STORABLE ? page->lifetime_s : 0,
        .vary = (uint8_t)((page->vary & ~unknown) | 1U << VARY_ACCEPT_ENCODING),
        .profile = sibling ? sibling->profile : 0,
        .last = sibling ? sibling->last : (struct last_exchange){0},
    };
    basis.last.referrer =
        referrer == REFERRER_OWN && !usage.refers_to_itself ? REFERRER_NONE : referrer;
    basis.last.has_cookie |= usage.has_cookies;
    if (!siblings_extension(&parts).length)
        basis.last.content = CONTENT_UNKNOWN;
    offer.lacks_example = is_cors && !is_first_party && !sibling && !(known && known->last.content);
    offer.evidence = EVIDENCE_LISTED;
    guess_offer(context, url, &basis, offer);
}
