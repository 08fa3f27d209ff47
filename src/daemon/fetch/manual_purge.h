/* Removes one URL from Squid, with its variants.
 *
 * Squid finds variants through one marker, and a PURGE drops that along with a single variant. The
 * others only seem gone: they are served again once any fetch has made a new marker. So the
 * variants are first found by probes with each set of headers that clients are known to send. Each
 * but the first is then fetched anew, which replaces it, and purged in turn. */
#ifndef INKLING_DAEMON_FETCH_MANUAL_PURGE_H
#define INKLING_DAEMON_FETCH_MANUAL_PURGE_H

#include "daemon/fetch/manual_fetch.h"

/* The caller sets `item`, and zeroes the rest. It must not move while an ask is under way. */
struct manual_purge {
    struct manual_fetch *item; /* its step, which is waiting, fetching or done, and its outcome */

    enum {
        PURGE_SEARCH,
        PURGE_PROBE,
        PURGE_REPLACE,
        PURGE_REMOVE,
    } step;
    uint8_t vary;      /* as far as it is known */
    size_t usual;      /* how many of the usual values have been tried */
    uint32_t cursor;   /* among clients' profiles */
    json_t *tried;     /* as keys: the variants that have been probed */
    json_t *candidate; /* the values of the headers in hand, in an array */
    json_t *found;     /* such arrays, for the variants that are still to be removed */
    bool was_held;
    bool has_hidden; /* a variant could not be replaced */
};

/* Takes the next step of one that is waiting. */
void manual_purge_advance(struct manual_purge *purge);

/* Frees what it holds, but not its item. */
void manual_purge_clear(struct manual_purge *purge);

#endif
