/* The prefetches under way, where the ICAP server's thread can see them.
 *
 * Squid shares a transfer with a later request once the reply's head is in and shows that it may.
 * So a user who asks before then is kept until then, and joins it. Squid's own collapsed_forwarding
 * cannot do this: it would make users wait for each other too, and hand them a prefetch's error.
 *
 * The fetcher's thread posts and withdraws; the intake's thread meets. */
#ifndef INKLING_DAEMON_INTAKE_UNDER_WAY_H
#define INKLING_DAEMON_INTAKE_UNDER_WAY_H

#include "engine/ask.h"

struct under_way;
struct posting;

struct under_way *under_way_new(bool is_farm, uint64_t seed);
void under_way_free(struct under_way *board);

/* NULL if that URL is posted already. The functions below take NULL too. */
struct posting *under_way_post(struct under_way *board, struct span squid, const struct ask *ask,
                               int64_t now_ms);
void under_way_withdraw(struct under_way *board, struct posting *posting);

/* Its GET goes out. Until then it is only a probe, and Squid may have the whole object. */
void under_way_note_get(struct posting *posting);

/* The head is in, and this much of the body. */
void under_way_note_arrival(struct posting *posting, uint64_t body_bytes);

/* When the users who wait for it will stop waiting, or 0 if none ever did. */
int64_t under_way_awaited_until_ms(const struct posting *posting);

enum meeting_kind {
    MEETING_NONE,
    MEETING_EARLY,        /* for the whole object, before the head: it should wait */
    MEETING_RANGE_AHEAD,  /* for a range that has not come yet: it should pass the prefetch by */
    MEETING_RANGE_BEHIND, /* for one that has */
};

struct meeting {
    enum meeting_kind kind;
    uint64_t key;
    int64_t until_ms;
};

/* What a request has to do with a prefetch. `head` is its text. */
struct meeting under_way_meet(struct under_way *board, const struct request_event *request,
                              struct span head);

/* Whether the prefetch that was met early is still without a head. */
bool under_way_lacks_head(struct under_way *board, const struct meeting *meeting);

#endif
