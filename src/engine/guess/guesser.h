/* What the sources of guesses share. A guess is an offer of a URL that may never have been seen,
 * on the strength of another URL's reply: its basis. */
#ifndef INKLING_ENGINE_GUESS_GUESSER_H
#define INKLING_ENGINE_GUESS_GUESSER_H

#include "base/buffer.h"
#include "engine/plan/plan.h"

struct guesser {
    struct plan *plan; /* not owned */
    struct buffer url; /* in which a source spells its guess */

    /* If set, it sees each guess that is offered. */
    void (*observer)(void *context, struct span url, float odds);
    void *observer_context;
};

bool guesser_uses(const struct guesser *guesser, enum ingredient ingredient);

/* Whether the rules let this source guess from the object. */
bool guesser_may_borrow(const struct guesser *guesser, const struct object *basis,
                        enum source source);

/* Offers the URL, unless it is on its way already. If nothing is known of it, it borrows the facts
 * of `basis`; if the offer is then refused, no trace of it is left. */
void guesser_offer(struct guesser *guesser, struct span url, const struct object *basis,
                   struct offer offer);

#endif
