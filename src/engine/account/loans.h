/* Prefetches that are made well ahead of their use, and what the budget lends for them. One that is
 * nearly sure to be used moves bytes in time and adds none, so it need not wait for savings. Until
 * its term is up, it counts against neither the budget nor its source's trust.
 *
 * What is then unused becomes a debt, and until that is paid, only runs that are repaying their
 * loans get more. So the budget is never passed by more than what can be out at once. */
#ifndef INKLING_ENGINE_ACCOUNT_LOANS_H
#define INKLING_ENGINE_ACCOUNT_LOANS_H

#include "base/containers/heap.h"
#include "base/containers/table.h"
#include "config/counters.h"
#include "engine/account/budget.h"
#include "engine/account/trust.h"

enum {
    LOAN_RUN_SLOTS = 1024
};

struct repaying_run {
    uint32_t run;
    int64_t until_ms;
};

struct loans {
    const struct settings *settings;
    struct budget *budget;
    struct trust *trust;
    struct table open; /* by object */
    struct heap by_term;
    struct repaying_run repaying[LOAN_RUN_SLOTS];
};

struct open_loan {
    uint64_t key;
    uint64_t bytes; /* 0 if savings have paid for it */
    uint32_t run;
    float odds;
    enum source source;
};

/* The arguments must outlive the loans. */
void loans_init(struct loans *loans, const struct settings *settings, struct budget *budget,
                struct trust *trust);
void loans_free(struct loans *loans);
size_t loans_memory(const struct loans *loans);

/* Whether these odds, with the source's record, are good enough. */
bool loans_is_sure(const struct loans *loans, enum source source, double odds);

/* The bytes that may still be lent. */
double loans_room(const struct loans *loans);

/* COUNT_ASKED if a loan of these bytes can be had now, and else the reason. */
enum counter loans_verdict(const struct loans *loans, enum source source, uint32_t run,
                           uint64_t bytes, int64_t now_ms);

void loans_open(struct loans *loans, uint32_t object, struct open_loan loan, int64_t due_ms);

/* The object has landed, and took these bytes. */
void loans_note_size(struct loans *loans, uint32_t object, uint64_t bytes);

enum loan_end {
    LOAN_VOID, /* nothing was fetched */
    LOAN_USED,
    LOAN_UNUSED,
};

/* Does nothing if the object has no loan. */
void loans_close(struct loans *loans, uint32_t object, enum loan_end end, int64_t now_ms);

/* Ends those whose term is up. */
void loans_expire(struct loans *loans, int64_t now_ms);

#endif
