/* The rules on what may be prefetched at all. */
#ifndef INKLING_ENGINE_MODEL_GUARD_H
#define INKLING_ENGINE_MODEL_GUARD_H

#include "base/url.h"
#include "config/sources.h"
#include "engine/model/model.h"

/* A verdict is the counter of the reason for skipping, or this. */
#define VERDICT_PASS COUNT_ASKED

/* By what its replies have shown. Cheap, so it comes first. */
enum counter guard_check_facts(const struct model *model, const struct object *object);

/* The same, but a guess may stand on borrowed facts, and a numbered sequence may have a query. */
enum counter guard_check_offer(const struct model *model, const struct object *object,
                               enum source source);

/* By its URL: the address, and the operator's rules. Fills `url` if it passes. */
enum counter guard_check_url(const struct model *model, const char *text, struct url *url);

/* The one rule for what leaves the daemon's memory, for the disk or for the fleet: the text of a
 * URL goes only if it may be prefetched. NULL for any other, which may go as a hash at most. */
const char *guard_public_url(const struct model *model, const struct object *object,
                             struct url_text *room);

#endif
