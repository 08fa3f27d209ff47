/* What the sources of guesses share. A guess is an offer of a URL that may never have been seen,
 * on the strength of another URL's reply: its basis. */
#ifndef INKLING_ENGINE_SOURCE_GUESS_H
#define INKLING_ENGINE_SOURCE_GUESS_H

#include "engine/model/guard.h"
#include "engine/source/source.h"

/* Whether the rules let this source guess from the object. */
bool guess_may_borrow(const struct source_context *context, const struct object *basis,
                      enum source source);

/* Whether a page or style sheet may be read for what it names: it is nobody's own. */
bool guess_may_read(const struct source_context *context, const struct object *document);

/* Offers the URL, unless it is on its way already. If nothing is known of it, it borrows the facts
 * of `basis`; if the offer is then refused, no trace of it is left, unless it is an update. */
enum verdict guess_offer(struct source_context *context, struct span url,
                         const struct object *basis, struct offer offer);

/* The same for a URL that a page or style sheet names. With `is_cors`, a browser would send it with
 * an Origin header. */
void guess_offer_named(struct source_context *context, struct span url, const struct object *page,
                       bool is_cors, struct offer offer);

#endif
