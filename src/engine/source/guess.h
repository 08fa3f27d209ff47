/* What the sources of guesses share. A guess is an offer of a URL that may never have been seen,
 * on the strength of another URL's reply: its basis. */
#ifndef INKLING_ENGINE_SOURCE_GUESS_H
#define INKLING_ENGINE_SOURCE_GUESS_H

#include "engine/source/source.h"

/* Whether the rules let this source guess from the object. */
bool guess_may_borrow(const struct guesser *guesser, const struct object *basis,
                      enum source source);

/* Offers the URL, unless it is on its way already. If nothing is known of it, it borrows the facts
 * of `basis`; if the offer is then refused, no trace of it is left. */
void guess_offer(struct guesser *guesser, struct span url, const struct object *basis,
                 struct offer offer);

#endif
