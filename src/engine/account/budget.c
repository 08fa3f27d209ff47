#include "engine/account/budget.h"

#include <math.h>

/* What a quiet week has earned must not be spent in a minute, but most earnings come in rare
 * large lumps. So savings are capped at what the latest eighth of all misses earned, within these
 * bounds. */
enum {
    HISTORY_DIVISOR = 8,
    LEAST_RECENT_MISSES = 100,
    MOST_RECENT_MISSES = 20000,
};

void budget_init(struct budget *budget, const struct settings *settings)
{
    *budget = (struct budget){.asks = BUDGET_MOST_ASKS};
    if (settings->budget_extra_traffic > 0)
        budget->balance = budget->allowance = (double)settings->budget_allowance;
}

double budget_memory(const struct budget *budget)
{
    return fmax(budget->misses / HISTORY_DIVISOR, LEAST_RECENT_MISSES);
}

double budget_most_saved(const struct budget *budget, const struct settings *settings)
{
    return settings->budget_extra_traffic * budget->recent + budget->allowance;
}

void budget_earn(struct budget *budget, const struct settings *settings, uint64_t bytes)
{
    double share = settings->budget_extra_traffic;
    if (isinf(share)) {
        /* A limit that is set later must not begin with a debt. */
        budget->balance = budget->allowance - budget->reserved - budget->lent - budget->debt;
        return;
    }
    budget->misses = fmin(budget->misses + 1, HISTORY_DIVISOR * MOST_RECENT_MISSES);
    budget->recent += (double)bytes - budget->recent / budget_memory(budget);
    budget->allowance -= budget->allowance / budget_memory(budget);
    budget->earned += share * (double)bytes;
    /* What overflows is left to repay debts. */
    double most = budget_most_saved(budget, settings) - budget->lent;
    budget->balance = fmin(budget->balance + share * (double)bytes, most);
}

void budget_earn_ask(struct budget *budget, const struct settings *settings)
{
    budget->asks = fmin(budget->asks + settings->budget_asks, BUDGET_MOST_ASKS);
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
    budget->balance += (double)reserved;
    budget_spend(budget, (double)spent);
}

void budget_refund(struct budget *budget, const struct settings *settings, uint64_t bytes)
{
    budget_spend(budget, -(double)bytes);
    budget_earn(budget, settings, bytes);
}

double budget_available(const struct budget *budget, const struct settings *settings)
{
    if (isinf(settings->budget_extra_traffic))
        return INFINITY;
    /* Savings from before a reload to 0% are not to be spent. */
    double own = budget->balance + budget->lent + budget->debt;
    return settings->budget_extra_traffic > 0 ? own : fmin(own, 0);
}
