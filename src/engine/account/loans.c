#include "engine/account/loans.h"

#include "base/hash.h"

#include <math.h>

enum {
    REPAYING_MS = 60 * 1000
};

#define FULL_SHARE 0.1     /* the budget at which all of budget.loans is lent */
#define PATIENT_SHARE 0.75 /* loans that run for days must leave room for the others */
#define LEAST_ODDS 0.6

void loans_init(struct loans *loans, const struct settings *settings, struct budget *budget,
                struct trust *trust)
{
    *loans = (struct loans){.settings = settings, .budget = budget, .trust = trust};
    table_init(&loans->open, sizeof(struct open_loan));
}

void loans_free(struct loans *loans)
{
    table_free(&loans->open);
    heap_free(&loans->by_term);
}

size_t loans_memory(const struct loans *loans)
{
    return table_memory(&loans->open) + heap_memory(&loans->by_term);
}

/* A small budget takes long to repay a loss, so it lends less, and on better odds. */
static double scale(const struct loans *loans)
{
    return fmin(loans->settings->budget_extra_traffic / FULL_SHARE, 1);
}

bool loans_is_sure(const struct loans *loans, enum source source, double odds)
{
    return source_has(source, TRAIT_BORROWS) && scale(loans) > 0 &&
           1 - odds * trust_in(loans->trust, source) <= (1 - LEAST_ODDS) * scale(loans);
}

static double debt(const struct loans *loans)
{
    return -fmin(budget_available(loans->budget, loans->settings), 0);
}

static double room_within(const struct loans *loans, double share)
{
    return share * (double)loans->settings->budget_loans * scale(loans) - loans->budget->lent -
           debt(loans);
}

double loans_room(const struct loans *loans)
{
    return room_within(loans, 1);
}

enum counter loans_verdict(const struct loans *loans, enum source source, uint32_t run,
                           uint64_t bytes, int64_t now_ms)
{
    const struct repaying_run *record = &loans->repaying[run % LOAN_RUN_SLOTS];
    bool repaying = run && record->run == run && now_ms < record->until_ms;
    if (debt(loans) > loans->budget->reserved && !repaying)
        return COUNT_SKIP_DEBT;
    double room = room_within(loans, source_has(source, TRAIT_PATIENT) ? PATIENT_SHARE : 1);
    return (double)bytes > room ? COUNT_SKIP_LOANS : COUNT_ASKED;
}

static void close_slot(struct loans *loans, uint32_t slot, enum loan_end end, int64_t now_ms)
{
    const struct open_loan *loan = table_at(&loans->open, slot);
    loans->budget->lent -= (double)loan->bytes;
    if (end != LOAN_VOID)
        trust_note_due(loans->trust, loan->source, loan->odds);
    if (end == LOAN_USED && loan->run)
        loans->repaying[loan->run % LOAN_RUN_SLOTS] =
            (struct repaying_run){loan->run, now_ms + REPAYING_MS};
    heap_remove(&loans->by_term, slot);
    table_remove(&loans->open, slot);
}

void loans_open(struct loans *loans, uint32_t object, struct open_loan loan, int64_t due_ms)
{
    loan.key = hash_mix(object);
    loans_close(loans, object, LOAN_UNUSED, due_ms);
    uint32_t slot = table_add(&loans->open, loan.key);
    *(struct open_loan *)table_at(&loans->open, slot) = loan;
    heap_set(&loans->by_term, slot, due_ms);
    loans->budget->lent += (double)loan.bytes;
}

void loans_note_size(struct loans *loans, uint32_t object, uint64_t bytes)
{
    struct open_loan *loan = loans->open.count ? table_get(&loans->open, hash_mix(object)) : NULL;
    if (loan && loan->bytes) {
        loans->budget->lent += (double)bytes - (double)loan->bytes;
        loan->bytes = bytes;
    }
}

void loans_close(struct loans *loans, uint32_t object, enum loan_end end, int64_t now_ms)
{
    uint32_t slot = loans->open.count ? table_find(&loans->open, hash_mix(object)) : 0;
    if (slot)
        close_slot(loans, slot, end, now_ms);
}

void loans_expire(struct loans *loans, int64_t now_ms)
{
    while (heap_least_key(&loans->by_term) <= now_ms)
        close_slot(loans, heap_pop(&loans->by_term), LOAN_UNUSED, now_ms);
}
