#include "engine/request/limits.h"

#include "base/alloc.h"

enum {
    LEAST_CONCURRENCY = 16,  /* four hosts at their limit */
    MOST_CONCURRENCY = 1024, /* each takes two of Squid's descriptors */
    BURST_CONCURRENCY = 256, /* on top of that, for two or three pages at once */
    LEAST_PER_HOST = 4,      /* fewer than the six connections of one browser */
    BURST_PER_HOST = 100,    /* the streams that browsers open on one HTTP/2 connection */
    LEAST_QUEUE = 1024,      /* ten large pages */
    MOST_QUEUE = 16384,      /* more would be stale before their turn */
    RESERVE_DIVISOR = 4,     /* see limits_allow_host() */
    LANDED_DIVISOR = 32,     /* their share of model.memory */

    /* Squid answers these from its cache, so a few at once keep it as busy as many would. */
    MOST_LOCAL_UNDER_WAY = 8,

    /* These only bound memory: ordinary traffic stays far below them. */
    MOST_LOCAL = 1024,
    MOST_ADVICE = 128,
    MOST_READS = 128,
    MOST_READ_BYTES = 8 << 20,
};

/* About one prefetch follows each request, so by Little's law the number under way is the rate of
 * requests times the time that a fetch takes, for which this allows. */
#define FETCH_S 0.5

void limits_follow(const struct requests *all, struct settings *view)
{
    const struct settings *given = all->given;
    double under_way = all->user_rate * FETCH_S;
    if (!given->fetch_concurrency)
        view->fetch_concurrency = (uint32_t)fmin(LEAST_CONCURRENCY + under_way, MOST_CONCURRENCY);
    if (!given->fetch_per_host)
        view->fetch_per_host = LEAST_PER_HOST;
    if (!given->fetch_queue)
        view->fetch_queue = (uint32_t)fmin(LEAST_QUEUE + 2 * under_way, MOST_QUEUE);
    view->predict_without =
        given->predict_without | (all->cache->limits.ignores_uses ? 1U << INGREDIENT_TOUCHES : 0);
    if (!given->fetch_max_object_size)
        view->fetch_max_object_size = squid_cache_most_bytes(all->cache);
}

bool limits_admit(const struct requests *all, const struct request *request, float odds)
{
    const uint32_t *counts = all->ledger.counts[ledger_lane(request->kind)];
    if (request->kind & KINDS_READ)
        return counts[REQUEST_SENT] < MOST_READS &&
               all->ledger.read_bytes + ledger_read_bytes(request->read) <= MOST_READ_BYTES;
    if (request->kind & KINDS_LOCAL)
        return counts[REQUEST_QUEUED] + counts[REQUEST_SENT] < MOST_LOCAL;
    return counts[REQUEST_QUEUED] < all->settings->fetch_queue ||
           queue_weakest(&all->queue)->priority <= odds;
}

static uint32_t concurrency(const struct requests *all, bool bursts)
{
    uint32_t more = bursts && !all->given->fetch_concurrency ? BURST_CONCURRENCY : 0;
    return strain_concurrency(&all->strain, all->settings->fetch_concurrency + more);
}

bool limits_allow(const struct requests *all, const struct request *request)
{
    return all->ledger.counts[ledger_lane(request->kind)][REQUEST_SENT] <
           (request->kind & KINDS_FETCH   ? concurrency(all, request->bursts)
            : request->kind & KINDS_LOCAL ? MOST_LOCAL_UNDER_WAY
                                          : MOST_ADVICE);
}

bool limits_allow_host(const struct requests *all, uint64_t host, bool bursts)
{
    uint32_t own = hosts_under_way(&all->hosts, host);
    uint32_t most = concurrency(all, bursts);
    /* The last places are for hosts that have none, or a few that hang would take every one. */
    uint32_t reserve = own && most > LEAST_PER_HOST ? most / RESERVE_DIVISOR : 0;
    if (all->ledger.counts[LANE_FETCH][REQUEST_SENT] + reserve >= most)
        return false;
    if (own < all->settings->fetch_per_host)
        return true;
    return !all->given->fetch_per_host &&
           own + 1 <= (bursts ? BURST_PER_HOST : LEAST_PER_HOST) +
                          hosts_user_rate(&all->hosts, host, all->model->now_ms) * FETCH_S;
}

bool limits_landed_are_full(const struct requests *all)
{
    size_t most = all->settings->model_memory / LANDED_DIVISOR / sizeof(struct request);
    return all->ledger.counts[LANE_FETCH][REQUEST_LANDED] >= MIN_OF(most, TABLE_MOST_RECORDS / 2);
}
