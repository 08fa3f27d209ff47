#include "engine/plan/limits.h"

#include "base/alloc.h"

enum {
    LEAST_CONCURRENCY = 16,
    MOST_CONCURRENCY = 1024,
    BURST_CONCURRENCY = 256, /* on top of that */
    LEAST_PER_HOST = 4,
    BURST_PER_HOST = 100, /* the streams that browsers open on one HTTP/2 connection */
    LEAST_QUEUE = 1024,
    MOST_QUEUE = 16384,
    RESERVE_DIVISOR = 4,
};

/* About one prefetch follows each request, so by Little's law the number under way is the rate of
 * requests times the time that a fetch takes, for which this allows. */
#define FETCH_S 0.5

void limits_follow(const struct squid_state *squid, struct settings *view)
{
    const struct settings *given = squid->given;
    double under_way = squid->request_rate * FETCH_S;
    if (!given->fetch_concurrency)
        view->fetch_concurrency = (uint32_t)fmin(LEAST_CONCURRENCY + under_way, MOST_CONCURRENCY);
    if (!given->fetch_per_host)
        view->fetch_per_host = LEAST_PER_HOST;
    if (!given->fetch_queue)
        view->fetch_queue = (uint32_t)fmin(LEAST_QUEUE + 2 * under_way, MOST_QUEUE);
    view->predict_without =
        given->predict_without | (squid_state_counts_touches(squid) ? 0 : 1U << INGREDIENT_TOUCHES);
    if (!given->fetch_max_object_size)
        view->fetch_max_object_size = squid_state_most_bytes(squid);
}

static uint32_t concurrency(const struct plan *plan, bool bursts)
{
    uint32_t more = bursts && !plan->squid->given->fetch_concurrency ? BURST_CONCURRENCY : 0;
    return strain_concurrency(&plan->squid->strain, plan->settings->fetch_concurrency + more);
}

bool limits_allow(const struct plan *plan, bool bursts)
{
    return plan->ledger.sent.count < concurrency(plan, bursts);
}

bool limits_allow_host(const struct plan *plan, uint64_t host, bool bursts)
{
    uint32_t own = hosts_under_way(&plan->hosts, host);
    uint32_t all = concurrency(plan, bursts);
    /* The last places are for hosts that have none, or a few that hang would take every one. */
    uint32_t reserve = own && all > LEAST_PER_HOST ? all / RESERVE_DIVISOR : 0;
    if (plan->ledger.sent.count + reserve >= all)
        return false;
    if (own < plan->settings->fetch_per_host)
        return true;
    return !plan->squid->given->fetch_per_host &&
           own + 1 <= (bursts ? BURST_PER_HOST : LEAST_PER_HOST) +
                          hosts_user_rate(&plan->hosts, host, plan->model->now_ms) * FETCH_S;
}
