/* What the budget lends. A prefetch that is nearly sure to be used moves bytes in time and adds
 * none, so it need not wait for savings. If it is still unused when its term is up, its bytes
 * become a debt, which later savings repay.
 *
 * Each source has credit lines of its own, so its waste stops only itself. Loans and debts together
 * stay within the limit, which is therefore the most by which the budget can be passed. */
#ifndef INKLING_ENGINE_ACCOUNT_LOANS_H
#define INKLING_ENGINE_ACCOUNT_LOANS_H

#include "base/containers/direct_table.h"
#include "config/sources.h"
#include "engine/account/budget.h"

/* A source's number is that of its line. Saved models hold these numbers. */
enum {
    LINE_EXACT = 16,             /* added to that, for objects whose size is known */
    LINE_READS = 2 * LINE_EXACT, /* for indexes and traffic advice, which no user pays back */
    LINE_COUNT,
};

struct credit_line {
    double lent;
    double debt;
};

struct loans {
    const struct settings *settings;
    struct budget *budget;
    struct credit_line lines[LINE_COUNT];
    double cache_bytes; /* what Squid can hold; 0 if unknown */
    struct direct_table repaying;
};

/* The arguments must outlive the loans. */
void loans_init(struct loans *loans, const struct settings *settings, struct budget *budget);
void loans_free(struct loans *loans);

/* Whether these odds of being used are good enough. */
bool loans_is_sure(const struct loans *loans, double odds);

/* What the limit leaves for this line. */
double loans_room(const struct loans *loans, unsigned line);

/* What the usual limit would leave for all lines together, after such a loan. */
double loans_room_after(const struct loans *loans, unsigned line, double bytes);

/* Whether the line owes more than there are savings. A run that is using its loans is exempt. */
bool loans_is_barred(const struct loans *loans, unsigned line, uint32_t run, int64_t now_ms);

/* The bytes may be negative. */
void loans_lend(struct loans *loans, unsigned line, double bytes);

/* Turns a loan into a debt, and takes that back if a user comes after all. */
void loans_default(struct loans *loans, unsigned line, double bytes);
void loans_forgive(struct loans *loans, unsigned line, double bytes);

void loans_note_use(struct loans *loans, uint32_t run, int64_t now_ms);

/* Repays debts from the upper half of what may be saved. */
void loans_repay(struct loans *loans);

/* Sets a line's debt, from a saved model. */
void loans_restore_debt(struct loans *loans, unsigned line, double bytes);

#endif
