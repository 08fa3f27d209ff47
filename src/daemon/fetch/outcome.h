/* What Squid's replies to the fetcher mean: where a body came from, and what to tell the engine. */
#ifndef INKLING_DAEMON_FETCH_OUTCOME_H
#define INKLING_DAEMON_FETCH_OUTCOME_H

#include "config/settings.h"
#include "daemon/fetch/exchange.h"
#include "engine/ask.h"

/* Whether the body crosses the uplink. A hit in the long-term Squid, or in a member of a CARP
 * array, does not. */
bool outcome_is_upstream(const struct exchange *get, const struct settings *settings);

bool outcome_is_too_large(const struct exchange *get, const struct ask *ask);

/* Those of the object, from the reply to a probe: its 206 counts as 200. */
struct reply_facts outcome_probed_facts(const struct exchange *probe);

/* `probed` says that a probe has just found no fresh copy. The links point into the exchange. */
struct answer outcome_of_get(const struct exchange *get, enum ending ending, const struct ask *ask,
                             const struct settings *settings, bool probed);

/* When an origin fails, Squid serves its stale copy as if it had been revalidated. True if the copy
 * looks too old for that; only a probe can tell, since refresh_pattern may lengthen its life. */
bool outcome_may_hide_error(const struct answer *answer, const struct ask *ask);

/* Whether a probe should now find the copy, fresh or not. */
bool outcome_should_be_kept(const struct answer *answer);

#endif
