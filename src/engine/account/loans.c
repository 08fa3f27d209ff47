#include "engine/account/loans.h"

#include "base/hash.h"

#include <assert.h>
#include <math.h>

static_assert((int)SOURCE_COUNT <= (int)LINE_EXACT, "each source needs a line of its own");

enum {
    REPAYING_SLOTS = 1024,   /* more viewers than the usual limit can serve */
    REPAYING_MS = 60 * 1000, /* several segments of a video */
};

#define USUAL_LIMIT 0x1p28   /* 256 MB: the next segments of some tens of viewers */
#define UNKNOWN_CACHE 0x1p33 /* 8 GB, of which half takes the largest desktop upgrade */
#define FULL_SHARE 0.1       /* the budget at which the whole limit is lent */
#define LINE_SHARE 0.8       /* of what the other lines leave, so that none can shut them out */
#define READS_SHARE 0.25     /* reads only cost, so they get the smaller part */
#define LEAST_ODDS 0.6       /* above even, with a margin for odds that are too hopeful */

struct repaying_run {
    uint32_t tag;
    int64_t until_ms;
};

void loans_init(struct loans *loans, const struct settings *settings, struct budget *budget)
{
    *loans = (struct loans){.settings = settings,
                            .budget = budget,
                            .repaying = DIRECT_TABLE_OF(struct repaying_run, tag, REPAYING_SLOTS)};
}

void loans_free(struct loans *loans)
{
    direct_table_free(&loans->repaying);
}

/* A small budget takes long to repay a loss, so it lends less, and on better odds. */
static double scale(const struct loans *loans)
{
    return fmin(loans->settings->budget_extra_traffic / FULL_SHARE, 1);
}

bool loans_is_sure(const struct loans *loans, double odds)
{
    return scale(loans) > 0 && 1 - odds <= (1 - LEAST_ODDS) * scale(loans);
}

/* A limit that the operator has set is one for all lines. */
static bool has_own_limit(const struct loans *loans, unsigned line)
{
    return loans->settings->budget_loans == SIZE_AUTO && line >= LINE_EXACT && line < LINE_READS;
}

/* More than half of the cache would push itself out before it is used. */
static double limit(const struct loans *loans, bool exact)
{
    double given = (double)loans->settings->budget_loans;
    double cache = loans->cache_bytes > 0 ? loans->cache_bytes : UNKNOWN_CACHE;
    if (loans->settings->budget_loans == SIZE_AUTO)
        given = exact ? fmax(cache / 2, USUAL_LIMIT) : USUAL_LIMIT;
    return given * scale(loans);
}

static double owed(const struct credit_line *line)
{
    return line->lent + line->debt;
}

static double room_beside(const struct loans *loans, unsigned line)
{
    bool exact = has_own_limit(loans, line);
    double room = limit(loans, exact);
    for (unsigned other = 0; other < LINE_COUNT; other++)
        if (has_own_limit(loans, other) == exact)
            room -= owed(&loans->lines[other]);
    return room + (exact ? 0 : fmin(budget_available(loans->budget, loans->settings), 0));
}

double loans_room(const struct loans *loans, unsigned line)
{
    double own = owed(&loans->lines[line]);
    return (line == LINE_READS ? READS_SHARE : LINE_SHARE) * (room_beside(loans, line) + own) - own;
}

double loans_room_after(const struct loans *loans, unsigned line, double bytes)
{
    return room_beside(loans, LINE_READS) - (has_own_limit(loans, line) ? 0 : bytes);
}

bool loans_is_barred(const struct loans *loans, unsigned line, uint32_t run, int64_t now_ms)
{
    const struct budget *budget = loans->budget;
    const struct repaying_run *record = direct_table_get(&loans->repaying, hash_mix(run));
    return line != LINE_READS && !(run && record && now_ms < record->until_ms) &&
           loans->lines[line].debt > fmax(budget_available(budget, loans->settings), 0);
}

void loans_lend(struct loans *loans, unsigned line, double bytes)
{
    loans->lines[line].lent += bytes;
    loans->budget->lent += bytes;
}

static void add_debt(struct loans *loans, unsigned line, double bytes)
{
    loans->lines[line].debt += bytes;
    loans->budget->debt += bytes;
}

void loans_default(struct loans *loans, unsigned line, double bytes)
{
    loans_lend(loans, line, -bytes);
    add_debt(loans, line, bytes);
    loans->budget->defaulted += bytes;
}

void loans_forgive(struct loans *loans, unsigned line, double bytes)
{
    add_debt(loans, line, -fmin(bytes, loans->lines[line].debt));
    loans->budget->defaulted -= bytes;
}

void loans_note_use(struct loans *loans, uint32_t run, int64_t now_ms)
{
    struct repaying_run *record = direct_table_obtain(&loans->repaying, hash_mix(run));
    record->until_ms = now_ms + REPAYING_MS;
}

/* The lower half is left for the market, which aims to keep that much. Lines are repaid in equal
 * shares, so a small debt is soon gone beside a large one. */
void loans_repay(struct loans *loans)
{
    const struct budget *budget = loans->budget;
    if (budget->debt < 1)
        return;
    double spare = budget_available(budget, loans->settings) -
                   (isinf(loans->settings->budget_extra_traffic)
                        ? 0
                        : budget_most_saved(budget, loans->settings) / 2);
    unsigned debtors = 0;
    for (unsigned line = 0; line < LINE_COUNT; line++)
        debtors += loans->lines[line].debt > 0;
    for (unsigned line = 0; spare > 0 && debtors && line < LINE_COUNT; line++)
        add_debt(loans, line, -fmin(spare / debtors, loans->lines[line].debt));
}

void loans_restore_debt(struct loans *loans, unsigned line, double bytes)
{
    add_debt(loans, line, fmax(bytes, 0) - loans->lines[line].debt);
}
