/* What the engine knows of the upstream link: its load, the idle time ahead, and the pace at which
 * prefetches may use it. Until a load is reported, only the operator's limits apply. Rates are in
 * bytes a second. */
#ifndef INKLING_ENGINE_UPLINK_UPLINK_H
#define INKLING_ENGINE_UPLINK_UPLINK_H

#include "base/event.h"
#include "config/counters.h"
#include "engine/state.h"
#include "engine/uplink/caps.h"
#include "engine/uplink/congestion.h"

enum {
    UPLINK_SPELLS = 32
};

struct uplink {
    const struct settings *settings;
    struct caps caps;
    struct congestion congestion;
    int64_t now_ms;

    bool metered; /* a load has been reported, readable or not */
    bool unreadable;
    double user_rate; /* in the latest reading */
    double own_rate;
    double lingering_rate; /* users' load, averaged over a few seconds */

    bool idle;
    int64_t idle_since_ms;
    double idle_share;
    int64_t spells_ms[UPLINK_SPELLS]; /* the lengths of the latest idle spells */
    size_t spell_count;

    double rate;   /* that prefetches may use: 0 to infinite */
    double credit; /* bytes. An ask needs only that there be no debt, so none is too large. */
    double most_credit;
    double round_trip_ms;
};

/* The settings must outlive the uplink, which owns nothing. */
void uplink_init(struct uplink *uplink, const struct settings *settings);

/* The other functions act at the time last given here. */
void uplink_advance(struct uplink *uplink, int64_t now_ms);

void uplink_note_load(struct uplink *uplink, const struct load_event *load);

/* Shows it a transfer that came whole from upstream, as soon as that has ended. */
void uplink_note_transfer(struct uplink *uplink, const struct crossing *crossing);

/* Charges an ask with the bytes that it is expected to take, and then with those it took. */
void uplink_reserve(struct uplink *uplink, uint64_t bytes);
void uplink_settle(struct uplink *uplink, uint64_t reserved, uint64_t spent, int64_t duration_ms);

/* STATE_ACTIVE if an ask may go upstream now, else what holds it back. */
enum prefetch_state uplink_state(const struct uplink *uplink);

/* Whether the operator's hours and rates allow a transfer, however busy users keep the link. */
bool uplink_is_permitted(const struct uplink *uplink);

/* When waiting alone will end that, or INT64_MAX. */
int64_t uplink_due_ms(const struct uplink *uplink);

/* How much longer the link is expected to stay idle. */
int64_t uplink_forecast_ms(const struct uplink *uplink);

/* The time that these objects need at this rate, `lanes` of them at once. */
double uplink_needed_ms(double bytes, size_t objects, double rate, double round_trip_ms,
                        unsigned lanes);

/* Whether they can all be fetched in the idle time ahead, and before they are too old. */
bool uplink_fits(const struct uplink *uplink, uint64_t bytes, size_t objects);

void uplink_report(const struct uplink *uplink, struct counters *counters);

#endif
