#include "engine/account/skew.h"

#include <math.h>

#define KEPT_PER_REQUEST 0.9999 /* 10,000 requests steady the ratio, and follow a change */

/* Ratios of the pairs seen to those that chance would give. Zipf's law gives 2 or more. */
#define CHANCE_RATIO 1.15
#define CLEAR_RATIO 1.5
#define PRIOR_PAIRS 20 /* at the clear ratio, so that a new model believes its counts */

static void add(double *sum, double value)
{
    /* The floor keeps the arithmetic out of the slow subnormal range. */
    *sum = fmax(*sum * KEPT_PER_REQUEST + value, 1e-9);
}

void skew_note_request(struct skew *skew, double count, double total)
{
    add(&skew->counts, count);
    add(&skew->count_pairs, count * fmax(count - 1, 0));
    add(&skew->totals, total);
    add(&skew->total_pairs, total * fmax(total - 1, 0));
}

double skew_credit(const struct skew *skew)
{
    double share = skew->counts / (skew->totals + 1);
    double ratio = (skew->count_pairs + PRIOR_PAIRS * CLEAR_RATIO) /
                   (share * share * skew->total_pairs + PRIOR_PAIRS);
    return fmin(fmax((ratio - CHANCE_RATIO) / (CLEAR_RATIO - CHANCE_RATIO), 0), 1);
}
