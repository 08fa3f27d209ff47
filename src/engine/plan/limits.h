/* How much may be under way. A limit that the operator has set is obeyed; the others follow the
 * load. */
#ifndef INKLING_ENGINE_PLAN_LIMITS_H
#define INKLING_ENGINE_PLAN_LIMITS_H

#include "engine/plan/inside.h"

/* Works out each `auto` in the Squid's view of the settings. */
void limits_follow(const struct squid_state *squid, struct settings *view);

/* Whether one more prefetch may be under way, for any host and for this one. */
bool limits_allow(const struct plan *plan, bool bursts);
bool limits_allow_host(const struct plan *plan, uint64_t host, bool bursts);

#endif
