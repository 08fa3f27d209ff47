/* Tells from the delays of transfers whether a queue stands on the link, and from the traffic at
 * those moments what the link can carry. Neither tells alone: a steady load looks just like a
 * ceiling, and a slow origin just like a queue. Rates are in bytes a second. */
#ifndef INKLING_ENGINE_UPLINK_CONGESTION_H
#define INKLING_ENGINE_UPLINK_CONGESTION_H

#include "base/event.h"
#include "engine/uplink/baselines.h"

enum {
    CONGESTION_RECENT = 32
};

/* Transfers that were late, taken as evidence of a queue. */
struct evidence {
    double weight; /* the logarithm of the odds against chance */
    int64_t since_ms;
    bool hurt_user;
};

/* A zeroed one knows nothing. */
struct congestion {
    struct baselines baselines;
    struct {
        int64_t began_ms;
        uint64_t bytes;
        double usual_ms;
    } recent[CONGESTION_RECENT];
    uint64_t recent_count;
    int64_t heard_ms; /* when the latest transfer ended */

    double read_rate;   /* all traffic, in the latest reading */
    double burst_rate;  /* at least this came in, up to the latest transfer */
    double proven_rate; /* the highest of those two, slowly forgotten */
    double calm_rate;   /* users' load of late, while nothing was amiss */
    double jitter_ms;   /* the delay that this machine usually adds */
    double stall_ms;    /* and the most that it has of late */

    uint64_t witnesses[2]; /* the latest two hosts */
    int64_t varied_ms;     /* when there was last a third */
    double chance_late;    /* how often a prompt transfer is followed by a late one */
    bool was_late;
    struct evidence standing; /* of a queue that lasts */
    struct evidence growing;  /* of one that a burst is building */

    int64_t queued_until_ms;
    double ceiling; /* as it was at `ceiling_ms`; 0 without evidence */
    int64_t ceiling_ms;
};

void congestion_note_crossing(struct congestion *congestion, const struct crossing *crossing,
                              int64_t now_ms);
void congestion_note_load(struct congestion *congestion, const struct load_event *load,
                          int64_t now_ms);

/* Whether a queue stands on the link. That ends at `queued_until_ms`, unless there is new
 * evidence. */
static inline bool congestion_is_queued(const struct congestion *congestion, int64_t now_ms)
{
    return congestion->queued_until_ms && now_ms < congestion->queued_until_ms;
}

/* What the link is taken to carry at most, or 0 if nothing of late has shown a limit. */
double congestion_ceiling(const struct congestion *congestion, int64_t now_ms);

#endif
