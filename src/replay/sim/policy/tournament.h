/* Finds the entry with the greatest rate times idle time. That order changes as time passes, so a
 * heap cannot hold it. This is a kinetic tournament: each match notes when its loser could
 * overtake its winner, and is played again only then. A zeroed tournament is empty. */
#ifndef INKLING_REPLAY_SIM_POLICY_TOURNAMENT_H
#define INKLING_REPLAY_SIM_POLICY_TOURNAMENT_H

#include "replay/sim/policy/policy.h"

struct tournament {
    struct match *matches; /* a binary tree rooted at 1, with a leaf for each slot */
    size_t leaf_count;
};

void tournament_free(struct tournament *tournament);

/* Enters a slot. Call it again whenever the entry is used. */
void tournament_enter(struct tournament *tournament, uint32_t slot, double rate);

/* Does nothing if the slot has not entered. */
void tournament_leave(struct tournament *tournament, uint32_t slot);

struct contender {
    uint32_t slot; /* 0: none */
    double rate;
};

struct contender tournament_winner(struct tournament *tournament, const struct contents *contents);

#endif
