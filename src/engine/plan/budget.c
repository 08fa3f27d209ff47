#include "engine/plan/budget.h"

#include <math.h>

/* What a quiet week has earned must not be spent in a minute. */
enum {
    RECENT_MISSES = 300
};

enum {
    MOST_ASKS = 200
};

void budget_init(struct budget *budget, const struct settings *settings)
{
    *budget = (struct budget){.asks = MOST_ASKS};
    if (settings->budget_extra_traffic > 0)
        budget->balance = (double)settings->budget_allowance;
}

void budget_earn(struct budget *budget, const struct settings *settings, uint64_t bytes)
{
    double share = settings->budget_extra_traffic;
    if (isinf(share))
        return;
    budget->recent += (double)bytes - budget->recent / RECENT_MISSES;
    double most = fmax(share * budget->recent, (double)settings->budget_allowance);
    budget->balance = fmin(budget->balance + share * (double)bytes, most);
}

void budget_earn_ask(struct budget *budget, const struct settings *settings)
{
    budget->asks = fmin(budget->asks + settings->budget_asks, MOST_ASKS);
}

bool budget_take_ask(struct budget *budget)
{
    bool allowed = budget->asks >= 1;
    budget->asks -= allowed;
    return allowed;
}

void budget_reserve(struct budget *budget, uint64_t bytes)
{
    budget->balance -= (double)bytes;
    budget->reserved += (double)bytes;
}

void budget_settle(struct budget *budget, uint64_t reserved, uint64_t spent)
{
    budget->reserved -= (double)reserved;
    budget->balance += (double)reserved - (double)spent;
}

void budget_refund(struct budget *budget, const struct settings *settings, uint64_t bytes)
{
    budget->balance += (double)bytes;
    budget_earn(budget, settings, bytes);
}

double budget_available(const struct budget *budget, const struct settings *settings)
{
    return isinf(settings->budget_extra_traffic) ? INFINITY : budget->balance;
}
