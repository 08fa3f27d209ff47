#include "daemon/intake/joining.h"

#include "base/alloc.h"

enum {
    LEAD_MOST_BYTES = 2 << 20,
    LEAD_MS = 250,
    LEAST_TIMED_MS = 100, /* over which a speed is worked out */
    STALL_MS = 3000,      /* without progress; long enough for a lost packet or two */
    MOST_CONNECTIONS = 8, /* of a downloader, whose ranges overtake each other */
    OUTRUN_DIVISOR = 16,
};

static bool is_small(const struct shared_transfer *transfer)
{
    return transfer->progress.size && transfer->progress.size <= SMALL_MOST_BYTES;
}

/* A reader is served from disk once Squid has freed the object's first bytes, which it does as soon
 * as they are written and nobody reads them. */
static bool is_on_disk(const struct shared_transfer *transfer)
{
    const struct arrival *progress = &transfer->progress;
    return progress->is_unread && progress->size > transfer->sharing.paced_most_bytes &&
           progress->body_bytes > SMALL_MOST_BYTES && transfer->joiners <= JOINERS_RANGES;
}

/* A range that begins in what has come goes on as fast as the prefetch. Squid is a little ahead of
 * what we know, and so is a client that follows closely. One that is only a moment ahead waits that
 * once, or it would keep its lead and fetch the whole file beside us. */
static bool is_reached(const struct shared_transfer *transfer, struct byte_range range,
                       int64_t now_ms)
{
    uint64_t body_bytes = transfer->progress.body_bytes;
    uint64_t elapsed_ms = (uint64_t)MAX_OF(now_ms - transfer->began_ms, LEAST_TIMED_MS);
    return range.first < body_bytes + MAX_OF(MIN_OF(body_bytes / 16, LEAD_MOST_BYTES),
                                             body_bytes / elapsed_ms * LEAD_MS);
}

static bool can_join(struct shared_transfer *transfer, struct byte_range range, int64_t now_ms)
{
    if (is_small(transfer) || is_on_disk(transfer))
        return is_reached(transfer, range, now_ms);
    if (transfer->joiners > JOINERS_RANGES || !range.length ||
        byte_range_end(range) > transfer->progress.body_bytes)
        return false;
    transfer->joiners = JOINERS_RANGES;
    return true;
}

static bool can_wait(struct shared_transfer *transfer, int64_t now_ms)
{
    int64_t moved_ms = MAX_OF(transfer->progress.time_ms, transfer->began_ms);
    transfer->has_stalled |= moved_ms && !is_on_disk(transfer) && now_ms - moved_ms > STALL_MS;
    return !transfer->has_stalled && transfer->joiners <= JOINERS_RANGES;
}

/* Once a wait has been in vain, another is begun only if the transfer's pace so far will do. Else a
 * downloader would wait out the limit for every range of the file. */
static bool is_worth_a_wait(const struct shared_transfer *transfer, struct byte_range range,
                            int64_t now_ms)
{
    double body_bytes = (double)transfer->progress.body_bytes;
    double elapsed_ms = (double)MAX_OF(now_ms - transfer->began_ms, LEAST_TIMED_MS);
    return !transfer->was_awaited_in_vain ||
           (double)range.first < body_bytes + body_bytes / elapsed_ms * FILL_WAIT_S * 1000;
}

/* The front moves on with the downloaders who wait. Any other range is a seek. */
static bool follows_front(struct shared_transfer *transfer, struct byte_range range)
{
    uint64_t *front_bytes = &transfer->sharing.front_bytes;
    if (!*front_bytes || range.first > MAX_OF(*front_bytes, transfer->progress.body_bytes) +
                                           MOST_CONNECTIONS * range.length)
        return false;
    *front_bytes = MAX_OF(*front_bytes, byte_range_end(range));
    return true;
}

static enum joining count(struct shared_transfer *transfer, struct byte_range range,
                          enum joining joining)
{
    uint64_t *bytes = joining == JOINING_NEVER ? &transfer->passed_bytes : &transfer->joined_bytes;
    *bytes += MIN_OF(range.length, transfer->progress.size);
    return joining;
}

static enum joining decide_whole(struct shared_transfer *transfer,
                                 const struct request_event *request)
{
    enum joiners kind = request->range.is_asked ? JOINERS_ONE : JOINERS_WHOLE;
    /* Until the head, its size is a guess. */
    if (is_small(transfer) && !transfer->has_head)
        transfer->joiners = MAX_OF(transfer->joiners, kind);
    if (is_small(transfer) || is_on_disk(transfer))
        return JOINING_UNASKED;
    bool is_first = transfer->joiners == JOINERS_NONE &&
                    (kind == JOINERS_WHOLE || transfer->progress.size <= SEGMENT_MOST_BYTES);
    if (!is_first && (kind != JOINERS_WHOLE || transfer->joiners != JOINERS_WHOLE))
        return transfer->began_ms ? JOINING_NEVER : JOINING_UNASKED;
    transfer->joiners = kind;
    return JOINING_UNASKED;
}

enum joining joining_decide(struct shared_transfer *transfer, const struct request_event *request)
{
    struct byte_range range = request->range;
    if (!request->ranged)
        return decide_whole(transfer, request);
    if (transfer->has_head && can_join(transfer, range, request->time_ms))
        return count(transfer, range, JOINING_NOW);
    if (!request->reload && request_may_wait(request) && can_wait(transfer, request->time_ms) &&
        follows_front(transfer, range) && is_worth_a_wait(transfer, range, request->time_ms))
        return count(transfer, range, JOINING_LATER);
    return transfer->began_ms ? count(transfer, range, JOINING_NEVER) : JOINING_UNASKED;
}

enum joining joining_review(struct shared_transfer *transfer, struct byte_range range,
                            int64_t asked_ms, int64_t now_ms)
{
    if (transfer->has_head && can_join(transfer, range, now_ms))
        return JOINING_NOW;
    if (can_wait(transfer, now_ms) && now_ms - asked_ms < FILL_WAIT_S * 1000LL)
        return JOINING_LATER;
    transfer->was_awaited_in_vain = true;
    transfer->joined_bytes -= MIN_OF(transfer->joined_bytes, range.length);
    return transfer->began_ms ? count(transfer, range, JOINING_NEVER) : JOINING_UNASKED;
}

/* One client far ahead passes a fill by on several connections while another follows it, and a
 * viewer does so until the fill has caught up. Neither is reason to stop. */
bool joining_is_outrun(const struct shared_transfer *transfer)
{
    const struct arrival *progress = &transfer->progress;
    uint64_t passed_bytes = transfer->passed_bytes;
    return transfer->sharing.may_be_outrun && !is_small(transfer) &&
           passed_bytes > progress->size / OUTRUN_DIVISOR &&
           passed_bytes > progress->body_bytes / 2 &&
           passed_bytes / OUTRUN_DIVISOR > transfer->joined_bytes;
}
