/* The time in which Squid has been told to keep requests from ICAP, and the feed reports them
 * instead. Its workers hear of a change one by one, so in that time the feed reports them all. */
#ifndef INKLING_DAEMON_INTAKE_DETOUR_H
#define INKLING_DAEMON_INTAKE_DETOUR_H

#include "base/event.h"
#include "wire/icap/reply.h"

#include <stdatomic.h>

/* Zeroed at first. Any thread may set `wanted`; the rest is the intake's. */
struct detour {
    atomic_bool wanted;
    int64_t from_ms;
    int64_t until_ms;
};

/* What to tell a worker that asks now, and is to be turned away. */
static inline enum icap_interest detour_begin(struct detour *detour, int64_t now_ms)
{
    if (now_ms >= detour->until_ms)
        detour->from_ms = now_ms;
    detour->until_ms = now_ms + ICAP_INTEREST_LASTS_MS;
    return ICAP_WANTS_NONE_FOR_NOW;
}

static inline bool detour_takes(const struct detour *detour, const struct request_event *request)
{
    return request->time_ms >= detour->from_ms && request->time_ms < detour->until_ms;
}

#endif
