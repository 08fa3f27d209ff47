/* Keeps inkling from filling Squid's processor. Near squid.most_busy it slows prefetches. Above
 * that it holds them back, and does without ICAP, which can cost more than the request itself. */
#ifndef INKLING_ENGINE_UPLINK_STRAIN_H
#define INKLING_ENGINE_UPLINK_STRAIN_H

#include <stdbool.h>
#include <stdint.h>

/* Zeroed at first. */
struct strain {
    double busy; /* the share of its time that a worker has lately run */
    /* Fading sums over the time with ICAP. Their ratio is what a request costs with it. */
    double shown_seconds;
    double shown_requests;
    double slowing; /* how many times the concurrency is halved */
    int64_t read_ms;
    int64_t changed_ms; /* when `spares_icap` last did */
    bool holds_back;
    bool spares_icap;
};

/* One worker's share of an interval that ends at `time_ms`. */
struct strain_reading {
    int64_t time_ms;
    int64_t interval_ms;
    double busy;
    double request_rate; /* of those that ICAP could be spared */
};

/* `most_busy` may be infinite. */
void strain_note(struct strain *strain, struct strain_reading reading, double most_busy);

/* Readings that have stopped soon bind nothing. */
void strain_tick(struct strain *strain, int64_t now_ms);

/* How many prefetches may be under way, where an idle Squid would get `unstrained`. */
uint32_t strain_concurrency(const struct strain *strain, uint32_t unstrained);

/* Squid learns of a change late, so this stays true for a while after `spares_icap`. */
bool strain_may_lack_icap(const struct strain *strain, int64_t now_ms);

#endif
