/* The prefetches under way, where the ICAP server's thread can see them.
 *
 * Squid shares a transfer with a later request once the reply's head is in and shows that it may.
 * So a user who asks before then is kept until then, and joins it. Squid's own collapsed_forwarding
 * cannot do this: it would make users wait for each other too, and hand them a prefetch's error.
 *
 * The fetcher's thread posts and withdraws; the intake's thread meets. */
#ifndef INKLING_DAEMON_INTAKE_UNDER_WAY_H
#define INKLING_DAEMON_INTAKE_UNDER_WAY_H

#include "daemon/intake/joining.h"

struct under_way;
struct posting;

struct under_way *under_way_new(bool is_farm, uint64_t seed);
void under_way_free(struct under_way *board);

/* NULL if that URL is posted already. The functions below take NULL too. */
struct posting *under_way_post(struct under_way *board, struct span squid, const struct ask *ask,
                               int64_t now_ms);
void under_way_withdraw(struct under_way *board, struct posting *posting);

/* Its GET goes out. Until then it is only a probe, and Squid may have the whole object. */
void under_way_note_get(struct posting *posting, int64_t now_ms);

/* The head is in, and this much of the body. False if the prefetch is outrun, and should end. */
bool under_way_note_progress(struct posting *posting, struct arrival progress);

struct audience {
    int64_t awaited_until_ms; /* when those who wait for its head will stop; 0 if none ever did */
    bool may_stall;           /* somebody has joined it who could hold it up */
};

struct audience under_way_audience(const struct posting *posting);

/* What a request has to do with a prefetch. */
struct meeting {
    enum joining joining;
    uint64_t key;
    struct byte_range range;
    int64_t asked_ms;
};

struct meeting under_way_meet(struct under_way *board, const struct request_event *request);

/* Brings a meeting that says JOINING_LATER up to date. */
void under_way_review(struct under_way *board, struct meeting *meeting, int64_t now_ms);

#endif
