#include "replay/sim/policy/tournament.h"

#include "base/alloc.h"

#include <math.h>
#include <stdlib.h>

/* A zeroed match has yet to be played. */
struct match {
    struct contender winner;
    bool played;
    double due_ms; /* when this match, or one below it, may turn */
};

void tournament_free(struct tournament *tournament)
{
    free(tournament->matches);
}

static void leaves_grow(struct tournament *tournament, uint32_t slot)
{
    size_t old_count = tournament->leaf_count;
    size_t count = MAX_OF(old_count, 8);
    while (count <= slot)
        count *= 2;
    struct match *matches = alloc_zeroed(2 * count, sizeof *matches);
    for (size_t i = 0; i < old_count; i++)
        matches[count + i] = tournament->matches[old_count + i];
    free(tournament->matches);
    *tournament = (struct tournament){matches, count};
}

static void leaf_set(struct tournament *tournament, uint32_t slot, struct contender contender)
{
    size_t index = tournament->leaf_count + slot;
    tournament->matches[index].winner = contender;
    for (index /= 2; index && tournament->matches[index].played; index /= 2)
        tournament->matches[index].played = false;
}

void tournament_enter(struct tournament *tournament, uint32_t slot, double rate)
{
    if (slot >= tournament->leaf_count)
        leaves_grow(tournament, slot);
    leaf_set(tournament, slot, (struct contender){slot, rate});
}

void tournament_leave(struct tournament *tournament, uint32_t slot)
{
    if (slot < tournament->leaf_count)
        leaf_set(tournament, slot, (struct contender){0});
}

static struct match match_play(const struct contents *contents, struct contender a,
                               struct contender b)
{
    if (!a.slot || !b.slot)
        return (struct match){a.slot ? a : b, true, INFINITY};
    double lead =
        a.rate * entry_idle_ms(contents, a.slot) - b.rate * entry_idle_ms(contents, b.slot);
    bool a_wins =
        lead > 0 || (lead >= 0 && contents->entries[a.slot].turn < contents->entries[b.slot].turn);
    double closing = a_wins ? b.rate - a.rate : a.rate - b.rate;
    double due_ms = closing > 0 ? (double)contents->now_ms + floor(fabs(lead) / closing) : INFINITY;
    return (struct match){a_wins ? a : b, true, due_ms};
}

static const struct match *match_update(struct tournament *tournament,
                                        const struct contents *contents, size_t index)
{
    struct match *match = &tournament->matches[index];
    if (index >= tournament->leaf_count) {
        match->due_ms = INFINITY;
    } else if (!match->played || match->due_ms <= (double)contents->now_ms) {
        const struct match *left = match_update(tournament, contents, 2 * index);
        const struct match *right = match_update(tournament, contents, 2 * index + 1);
        *match = match_play(contents, left->winner, right->winner);
        match->due_ms = fmin(match->due_ms, fmin(left->due_ms, right->due_ms));
    }
    return match;
}

struct contender tournament_winner(struct tournament *tournament, const struct contents *contents)
{
    return tournament->matches ? match_update(tournament, contents, 1)->winner
                               : (struct contender){0};
}
