/* What Squid's answers teach about the object, and about Squid's copy of it. */
#ifndef INKLING_ENGINE_PLAN_ANSWERS_H
#define INKLING_ENGINE_PLAN_ANSWERS_H

#include "engine/plan/ledger.h"
#include "engine/plan/local/local_asks.h"
#include "engine/plan/squid_state.h"

struct lesson {
    bool stored;        /* Squid now has the copy that users will look for */
    bool ends_run;      /* the object does not exist, so neither do the later ones of its run */
    uint32_t until_s;   /* when the copy expires */
    unsigned lost_uses; /* see holdings_note() */
};

/* It may correct the prefetch's variant. */
struct lesson answers_learn(struct squid_state *squid, struct prefetch *prefetch,
                            const struct answer *answer);

void answers_learn_touch(struct squid_state *squid, const struct local_ask *touch,
                         const struct answer *answer);

#endif
