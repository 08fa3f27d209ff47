#include "replay/sim/bottleneck.h"

#include "base/alloc.h"

#include <math.h>

enum {
    READING_MS = 1000,
    SILENCE_MS = 30 * 1000, /* after which the engine has no more to learn from each second */
};

void bottleneck_init(struct bottleneck *bottleneck, const struct scenario *scenario)
{
    int64_t start_ms = (trace_summary(scenario->trace)->first_ms / READING_MS - 1) * READING_MS;
    *bottleneck = (struct bottleneck){
        .scenario = scenario, .now_ms = start_ms, .read_ms = start_ms, .active_ms = start_ms};
}

static double all_waiting(const struct bottleneck *bottleneck)
{
    return bottleneck->waiting[SENDER_USER] + bottleneck->waiting[SENDER_PREFETCH];
}

/* The meter sees the senders share the link by what each has waiting. */
static void carry(struct bottleneck *bottleneck, int64_t now_ms)
{
    double room = bottleneck->scenario->link_rate * (double)(now_ms - bottleneck->now_ms) / 1000;
    if (room <= 0)
        return;
    bottleneck->now_ms = now_ms;
    if (all_waiting(bottleneck) <= 0)
        return;
    bottleneck->active_ms = now_ms;
    double share = fmin(room / all_waiting(bottleneck), 1);
    for (enum sender sender = 0; sender < SENDER_COUNT; sender++) {
        bottleneck->carried[sender] += share * bottleneck->waiting[sender];
        bottleneck->waiting[sender] *= 1 - share;
    }
}

int64_t bottleneck_send(struct bottleneck *bottleneck, enum sender sender, uint64_t bytes,
                        int64_t now_ms)
{
    carry(bottleneck, now_ms);
    bottleneck->waiting[sender] += (double)bytes;
    bottleneck->active_ms = now_ms;
    return llround(fmin(1000 * all_waiting(bottleneck) / bottleneck->scenario->link_rate, 0x1p40));
}

int64_t bottleneck_due_ms(const struct bottleneck *bottleneck, int64_t event_ms)
{
    const struct scenario *scenario = bottleneck->scenario;
    if (scenario->link_rate <= 0)
        return INT64_MAX;
    int64_t next_ms = bottleneck->read_ms + READING_MS;
    if (bottleneck->read_ms - bottleneck->active_ms < SILENCE_MS)
        return next_ms;
    /* The engine must see some of the others' cycles again before it can foresee their end. */
    int64_t lead_ms = scenario->idle_ms < IDLE_CYCLE_MS ? 4 * IDLE_CYCLE_MS : 0;
    return MAX_OF(next_ms, (event_ms - lead_ms) / READING_MS * READING_MS);
}

/* How long others have filled the link, from time 0 to this one. */
static int64_t filled_ms(const struct scenario *scenario, int64_t time_ms)
{
    int64_t busy_ms = IDLE_CYCLE_MS - scenario->idle_ms;
    return time_ms / IDLE_CYCLE_MS * busy_ms + MIN_OF(time_ms % IDLE_CYCLE_MS, busy_ms);
}

struct load_event bottleneck_read(struct bottleneck *bottleneck, int64_t now_ms)
{
    const struct scenario *scenario = bottleneck->scenario;
    carry(bottleneck, now_ms);
    int64_t interval_ms = now_ms - bottleneck->read_ms;
    int64_t others_ms = filled_ms(scenario, now_ms) - filled_ms(scenario, bottleneck->read_ms);
    double user_bytes = bottleneck->carried[SENDER_USER];
    double own_bytes = bottleneck->carried[SENDER_PREFETCH];
    double free_bytes = scenario->link_rate * (double)interval_ms / 1000 - user_bytes - own_bytes;
    user_bytes += fmax(free_bytes, 0) * (double)MAX_OF(others_ms, 0) / (double)interval_ms;

    bottleneck->read_ms = now_ms;
    bottleneck->carried[SENDER_USER] = bottleneck->carried[SENDER_PREFETCH] = 0;
    return (struct load_event){.time_ms = now_ms,
                               .interval_ms = interval_ms,
                               .user_bytes = (uint64_t)fmin(user_bytes, 0x1p62),
                               .own_bytes = (uint64_t)own_bytes};
}
