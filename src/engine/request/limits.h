/* How many requests may wait, and how many may be under way. A limit that the operator has set is
 * obeyed; the others follow the load. */
#ifndef INKLING_ENGINE_REQUEST_LIMITS_H
#define INKLING_ENGINE_REQUEST_LIMITS_H

#include "engine/request/inside.h"

/* Works out each `auto` in the Squid's view of the settings. */
void limits_follow(const struct requests *all, struct settings *view);

/* Whether there is room for it to wait. A prefetch may take the place of one with worse odds. */
bool limits_admit(const struct requests *all, const struct request *request, float odds);

/* Whether one more like it may be under way. */
bool limits_allow(const struct requests *all, const struct request *request);
bool limits_allow_host(const struct requests *all, uint64_t host, bool bursts);

/* Whether the ledger has no room for another prefetch that waits for its user. */
bool limits_landed_are_full(const struct requests *all);

#endif
