/* Carries out the engine's asks, through Squid's prefetch port and the long-term Squid's
 * promotion port, and nowhere else. */
#ifndef INKLING_DAEMON_FETCH_FETCHER_H
#define INKLING_DAEMON_FETCH_FETCHER_H

#include "config/counters.h"
#include "config/settings.h"
#include "daemon/fetch/transfers.h"
#include "daemon/intake/under_way.h"
#include "engine/ask.h"

struct fetcher;

/* The transfers and the settings must outlive the fetcher. */
struct fetcher *fetcher_new(struct transfers *transfers, const struct settings *settings,
                            ask_answered *answered, void *context);

/* Says whom to ask when a reply is larger than its reservation. Until then, none may be. */
void fetcher_extend_by(struct fetcher *fetcher, ask_extended *extended, void *context);

/* Lets users join its prefetches. The board must outlive the fetcher. */
void fetcher_post_on(struct fetcher *fetcher, struct under_way *board);

/* Asks still under way are cancelled, and answered as unreachable. */
void fetcher_free(struct fetcher *fetcher);

/* The same, but the fetcher goes on. */
void fetcher_cancel_all(struct fetcher *fetcher);

/* Copies the ask. The answer comes later, from the loop. */
void fetcher_start(struct fetcher *fetcher, const struct ask *ask);

/* The same, but the answer goes to `answered`. */
void fetcher_start_for(struct fetcher *fetcher, const struct ask *ask, ask_answered *answered,
                       void *context);

/* The bytes from upstream that prefetches have received so far, unfinished ones included. */
uint64_t fetcher_upstream_bytes(const struct fetcher *fetcher);

/* Adds what another part of the daemon has had Squid fetch. */
void fetcher_add_upstream_bytes(struct fetcher *fetcher, uint64_t bytes);

/* Squid has started or reloaded, perhaps with other rules. */
void fetcher_note_reload(struct fetcher *fetcher);

const struct counters *fetcher_counters(const struct fetcher *fetcher);

#endif
