#include "engine/source/guess.h"

#include "engine/model/guard.h"

bool guess_may_borrow(const struct guesser *guesser, const struct object *basis, enum source source)
{
    return basis && basis->flags & OBJECT_KNOWN &&
           guard_check_offer(guesser->squid->model, basis, source) == VERDICT_PASS;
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

void guess_offer(struct guesser *guesser, struct span url, const struct object *basis,
                 struct offer offer)
{
    struct plan *plan = guesser->plan;
    struct model *model = guesser->squid->model;
    if (url.length > URL_MOST_BYTES)
        return;
    uint32_t known = objects_find(&model->objects, url);
    if (known && (plan_is_prefetching(plan, known) || !plan_wants(plan, known)))
        return;

    offer.object = known ? known : model_obtain(model, url);
    struct object *object = objects_get(&model->objects, offer.object);
    if (!(object->flags & OBJECT_KNOWN))
        borrow_facts(model, object, basis);
    if (guesser->observer)
        guesser->observer(guesser->observer_context, url, offer.odds);
    if (plan_offer(plan, &offer) != VERDICT_PASS && !known)
        objects_remove(&model->objects, offer.object);
}
