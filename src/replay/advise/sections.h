/* The parts of the advice that describe, and do not judge, in the order in which they are shown.
 * Each adds nothing where it has nothing to say. */
#ifndef INKLING_REPLAY_ADVISE_SECTIONS_H
#define INKLING_REPLAY_ADVISE_SECTIONS_H

#include "replay/advise/advice.h"

void sections_add_reach(struct advice *advice);
void sections_add_gain(struct advice *advice);
void sections_add_estimates(struct advice *advice); /* updates, segments and ranges */
void sections_add_sites(struct advice *advice);
void sections_add_cache(struct advice *advice);
void sections_add_tunnels(struct advice *advice);
void sections_add_assumptions(struct advice *advice);

#endif
