/* The parts of the advice that describe, and do not judge. */
#ifndef INKLING_REPLAY_ADVISE_SECTIONS_H
#define INKLING_REPLAY_ADVISE_SECTIONS_H

#include "replay/advise/advice.h"

void sections_add_reach(struct advice *advice);

/* The sections that rest on the study, and its assumptions. */
void sections_add_study(struct advice *advice);

#endif
