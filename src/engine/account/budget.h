/* The account of extra upstream traffic. Users' own traffic earns a share; a prefetch is paid for
 * when it is sent, and paid back when it spares a user the same transfer. */
#ifndef INKLING_ENGINE_ACCOUNT_BUDGET_H
#define INKLING_ENGINE_ACCOUNT_BUDGET_H

#include "config/settings.h"

enum {
    BUDGET_MOST_ASKS = 200 /* saved up: enough for the objects of a few pages at once */
};

struct budget {
    double balance;   /* bytes: savings, less loans and debts */
    double reserved;  /* for asks under way, and not in the balance */
    double recent;    /* what users' latest misses fetched, which limits saving up */
    double allowance; /* what is left of the first allowance, as room for saving */
    double lent;      /* what is out on loan: it has left the balance, and is expected back */
    double debt;      /* loans that did not come back, and that savings have yet to repay */
    double defaulted; /* all of those, ever */
    double misses;
    double earned;
    double spent; /* less refunds */
    double asks;  /* that the engine may still send of its own accord */
};

void budget_init(struct budget *budget, const struct settings *settings);

/* The number of misses that `recent` covers. */
double budget_memory(const struct budget *budget);

/* Squid fetched these bytes for a user, or would have but for a prefetch. */
void budget_earn(struct budget *budget, const struct settings *settings, uint64_t bytes);

/* Asks cost Squid processor time. Each user request earns budget.asks of one. */
void budget_earn_ask(struct budget *budget, const struct settings *settings);

/* Takes one ask, if there is one. */
bool budget_take_ask(struct budget *budget);

static inline void budget_spend(struct budget *budget, double bytes)
{
    budget->balance -= bytes;
    budget->spent += bytes;
}

void budget_reserve(struct budget *budget, uint64_t bytes);
void budget_settle(struct budget *budget, uint64_t reserved, uint64_t spent);

/* A prefetch of these bytes has spared a user's transfer. */
void budget_refund(struct budget *budget, const struct settings *settings, uint64_t bytes);

double budget_most_saved(const struct budget *budget, const struct settings *settings);

/* The savings. Infinite if the budget is unlimited. */
double budget_available(const struct budget *budget, const struct settings *settings);

#endif
