/* Judges from Last-Modified whether the next members of a numbered series have been written.
 *
 * Both Last-Modified and Date come from the origin, so a clock that is wrong there cancels out.
 * Without Last-Modified nothing shows that a member is complete, so none is guessed. */
#ifndef INKLING_ENGINE_SOURCE_SERIES_H
#define INKLING_ENGINE_SOURCE_SERIES_H

#include <stdbool.h>
#include <stdint.h>

/* A reply's Last-Modified and Date, in Unix time. Either is 0 if it is unknown. */
struct dates {
    uint32_t modified_s;
    uint32_t sent_s;
};

/* What the members' replies have shown. A zeroed one has had none. */
struct series {
    uint32_t first_place; /* places count a run's members, from 1 */
    uint32_t last_place;
    uint32_t first_modified_s;
    struct dates latest; /* each the latest of all members */
};

/* Members may come in any order. One without Last-Modified voids what the others have shown. */
void series_note(struct series *series, uint32_t place, struct dates dates);

/* One dated member says nothing of the pace at which they were written. */
static inline bool series_awaits_second(const struct series *series)
{
    return series->first_place && series->first_place == series->last_place;
}

/* Whether the member at this place, if there is one, was finished long ago. */
bool series_is_finished(const struct series *series, uint32_t place);

/* Whether its members are written one after another, and the latest only just now. */
bool series_is_live(const struct series *series);

#endif
