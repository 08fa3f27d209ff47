/* One pass over a trace. */
#ifndef INKLING_REPLAY_PLAYER_H
#define INKLING_REPLAY_PLAYER_H

#include "replay/sim/scenario.h"
#include "replay/sim/score.h"

/* `played` is called now and then with the number of requests since the last call. */
bool player_run(const struct scenario *scenario, struct score *score,
                void (*played)(void *context, uint64_t requests), void *context,
                struct error *error);

#endif
