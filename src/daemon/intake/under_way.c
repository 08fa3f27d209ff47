#include "daemon/intake/under_way.h"

#include "base/alloc.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "base/url.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    USUAL_WAIT_MS = 800,
    LONGEST_WAIT_MS = 5000,
};

struct posting {
    uint64_t key;
    uint64_t variant;
    uint8_t vary;
    int64_t due_ms; /* of the head, as far as is known */
    int64_t overdue_ms;
    int64_t awaited_until_ms;
    struct shared_transfer transfer;
    pthread_mutex_t *lock; /* the board's */
};

struct under_way {
    pthread_mutex_t lock; /* of the table and its postings */
    struct table postings;
    atomic_uint count; /* spares most requests the hash and the lock */
    uint64_t seed;
    bool is_farm;
};

struct under_way *under_way_new(bool is_farm, uint64_t seed)
{
    struct under_way *board = alloc_zeroed(1, sizeof *board);
    pthread_mutex_init(&board->lock, NULL);
    table_init(&board->postings, sizeof(struct posting));
    board->seed = seed;
    board->is_farm = is_farm;
    return board;
}

void under_way_free(struct under_way *board)
{
    if (!board)
        return;
    table_free(&board->postings);
    pthread_mutex_destroy(&board->lock);
    free(board);
}

static uint64_t key_of(const struct under_way *board, struct span squid, struct span url)
{
    return hash_span(url, board->is_farm ? hash_span(squid, board->seed) : board->seed);
}

/* What a URL has in common with its aliases under a store ID helper. Where another object has it
 * too, a user waits a moment in vain. */
static struct span bare_path(struct span url)
{
    struct url parts;
    return url_parse(url, &parts) ? url_without_query(parts.path) : url;
}

static uint64_t variant_of(uint8_t vary, const struct span headers[VARY_HEADER_COUNT])
{
    uint64_t variant = 0;
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        if (vary & 1U << header)
            variant = hash_span(headers[header], variant);
    return variant;
}

struct posting *under_way_post(struct under_way *board, struct span squid, const struct ask *ask,
                               int64_t now_ms)
{
    uint64_t key = key_of(board, squid, ask->has_aliases ? bare_path(ask->url) : ask->url);
    /* Of an object never seen, the mask is only a guess, and most vary on nothing. */
    uint8_t vary = ask->expected_bytes ? ask->vary : 0;
    uint64_t variant = variant_of(vary, ask->headers);
    struct posting *posting = NULL;
    pthread_mutex_lock(&board->lock);
    if (!table_find(&board->postings, key)) {
        posting = table_obtain(&board->postings, key);
        posting->vary = vary;
        posting->variant = variant;
        posting->lock = &board->lock;
        posting->due_ms = now_ms + ask->expected_ms;
        posting->overdue_ms = posting->due_ms + ask->expected_ms / 2;
        posting->transfer.sharing = ask->sharing;
        posting->transfer.progress.size = ask->expected_bytes;
        board->count++;
    }
    pthread_mutex_unlock(&board->lock);
    return posting;
}

void under_way_withdraw(struct under_way *board, struct posting *posting)
{
    if (!posting)
        return;
    pthread_mutex_lock(&board->lock);
    table_remove(&board->postings, table_find(&board->postings, posting->key));
    board->count--;
    pthread_mutex_unlock(&board->lock);
}

void under_way_note_get(struct posting *posting, int64_t now_ms)
{
    if (!posting)
        return;
    pthread_mutex_lock(posting->lock);
    posting->transfer.began_ms = now_ms;
    pthread_mutex_unlock(posting->lock);
}

bool under_way_note_progress(struct posting *posting, struct arrival progress)
{
    if (!posting)
        return true;
    pthread_mutex_lock(posting->lock);
    posting->transfer.has_head = true;
    posting->transfer.progress = progress;
    bool is_outrun = joining_is_outrun(&posting->transfer);
    pthread_mutex_unlock(posting->lock);
    return !is_outrun;
}

struct audience under_way_audience(const struct posting *posting)
{
    if (!posting)
        return (struct audience){0};
    pthread_mutex_lock(posting->lock);
    struct audience audience = {posting->awaited_until_ms,
                                posting->transfer.joiners != JOINERS_NONE};
    pthread_mutex_unlock(posting->lock);
    return audience;
}

/* A wait that ends without the head is lost time. So it lasts as long as this origin needs, or
 * does not begin. */
static int64_t wait_until_ms(const struct posting *posting, int64_t now_ms)
{
    if (posting->due_ms > now_ms + LONGEST_WAIT_MS)
        return now_ms;
    return MIN_OF(MAX_OF(posting->overdue_ms, now_ms + USUAL_WAIT_MS), now_ms + LONGEST_WAIT_MS);
}

static enum joining meet(struct posting *posting, const struct request_event *request)
{
    if (!posting)
        return JOINING_UNASKED;
    if (!request->ranged &&
        (request->reload || posting->variant != variant_of(posting->vary, request->headers)))
        return JOINING_UNASKED;
    enum joining joining = joining_decide(&posting->transfer, request);
    if (request->ranged || joining != JOINING_UNASKED || posting->transfer.has_head)
        return joining;
    if (!posting->awaited_until_ms)
        posting->awaited_until_ms = wait_until_ms(posting, request->time_ms);
    /* After that, the first user has gone upstream, and the prefetch is being given up. */
    return request->time_ms < posting->awaited_until_ms ? JOINING_LATER : JOINING_UNASKED;
}

struct meeting under_way_meet(struct under_way *board, const struct request_event *request)
{
    /* Our own requests come this way too, where Squid's rules send them through a chain. */
    if (!board->count || !request->is_get || request->speculative)
        return (struct meeting){0};
    struct meeting meeting = {.key = key_of(board, request->squid, request->url)};
    uint64_t alias_key = key_of(board, request->squid, bare_path(request->url));
    pthread_mutex_lock(&board->lock);
    meeting.key = table_find(&board->postings, meeting.key) ? meeting.key : alias_key;
    struct posting *posting = table_get(&board->postings, meeting.key);
    meeting.joining = meet(posting, request);
    pthread_mutex_unlock(&board->lock);
    meeting.range = request->ranged ? request->range : (struct byte_range){0};
    meeting.asked_ms = request->time_ms;
    return meeting;
}

void under_way_review(struct under_way *board, struct meeting *meeting, int64_t now_ms)
{
    pthread_mutex_lock(&board->lock);
    struct posting *posting = table_get(&board->postings, meeting->key);
    if (posting && meeting->range.is_asked)
        meeting->joining =
            joining_review(&posting->transfer, meeting->range, meeting->asked_ms, now_ms);
    else if (!posting || posting->transfer.has_head || now_ms >= posting->awaited_until_ms)
        meeting->joining = JOINING_UNASKED;
    pthread_mutex_unlock(&board->lock);
}
