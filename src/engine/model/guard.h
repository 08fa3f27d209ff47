/* What bars a URL from being prefetched at all, and so from being saved or shared. The gate in
 * engine/request says which kinds of request each ban binds. */
#ifndef INKLING_ENGINE_MODEL_GUARD_H
#define INKLING_ENGINE_MODEL_GUARD_H

#include "base/url.h"
#include "config/sources.h"
#include "engine/model/model.h"

/* The functions below give a mask of these, which is 0 if there is no ban. */
enum ban {
    BAN_AUTHORIZED = 1 << 0,
    BAN_PRIVATE = 1 << 1,
    BAN_ERROR = 1 << 2,
    BAN_UNKNOWN = 1 << 3,
    BAN_UNSTORABLE = 1 << 4,
    BAN_VARY = 1 << 5,
    BAN_QUERY = 1 << 6,
    BAN_TOO_LARGE = 1 << 7, /* for every Squid */
    BAN_EXCLUDED = 1 << 8,
};

/* By what its replies have shown. Cheap, so it comes first. */
unsigned guard_bans(const struct model *model, const struct object *object);

/* The same, but a guess may stand on borrowed facts, and a numbered sequence may have a query. */
unsigned guard_source_bans(const struct model *model, const struct object *object,
                           enum source source);

/* By its URL: the address, and the operator's rules. Fills `url`, unless that is malformed. */
unsigned guard_url_bans(const struct model *model, const char *text, struct url *url);

/* The one rule for what leaves the daemon's memory, for the disk or for the fleet: the text of a
 * URL goes only if it may be prefetched, and is no alias, which may hold a signature. NULL for any
 * other, which may go as a hash at most. */
const char *guard_public_url(const struct model *model, const struct object *object,
                             struct url_text *room);

#endif
