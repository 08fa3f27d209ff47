#include "daemon/intake/under_way.h"

#include "base/alloc.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "base/url.h"
#include "wire/http/http.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    LEAD_MOST_BYTES = 2 << 20,
    LEAD_MS = 250,
    LEAST_TIMED_MS = 100, /* over which a speed is worked out */
    USUAL_WAIT_MS = 800,
    LONGEST_WAIT_MS = 5000,
};

struct posting {
    uint64_t key;
    uint64_t variant;
    uint8_t vary;
    int64_t posted_ms;
    int64_t due_ms; /* of the head, as far as is known */
    int64_t overdue_ms;
    atomic_bool has_get;
    _Atomic int64_t body_bytes; /* -1 until the head is in */
    _Atomic int64_t awaited_until_ms;
};

struct under_way {
    pthread_mutex_t lock; /* of the table, for one look-up at a time */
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
        posting->posted_ms = now_ms;
        posting->due_ms = now_ms + ask->expected_ms;
        posting->overdue_ms = posting->due_ms + ask->expected_ms / 2;
        posting->body_bytes = -1;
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

void under_way_note_get(struct posting *posting)
{
    if (posting)
        posting->has_get = true;
}

void under_way_note_arrival(struct posting *posting, uint64_t body_bytes)
{
    if (posting)
        posting->body_bytes = (int64_t)body_bytes;
}

int64_t under_way_awaited_until_ms(const struct posting *posting)
{
    return posting ? posting->awaited_until_ms : 0;
}

/* A range that begins in what has come goes on as fast as the prefetch. Squid is a little ahead of
 * us, and so is a client that follows closely. One that is only a moment ahead waits that once, or
 * it would keep its lead and fetch the whole file beside us. A range that counts from the end, or
 * has several parts, is taken to lie ahead. */
static bool has_arrived(struct span range, int64_t body_bytes, int64_t elapsed_ms)
{
    int64_t lead_bytes = MAX_OF(MIN_OF(body_bytes / 16, LEAD_MOST_BYTES),
                                body_bytes / MAX_OF(elapsed_ms, LEAST_TIMED_MS) * LEAD_MS);
    span_cut(&range, '=');
    uint64_t first;
    return !span_has(range, ',') && span_to_number(span_cut(&range, '-'), &first) &&
           (int64_t)first < body_bytes + lead_bytes;
}

/* A wait that ends without the head is lost time. So it lasts as long as this origin needs, or
 * does not begin. */
static int64_t wait_until_ms(const struct posting *posting, int64_t now_ms)
{
    if (posting->due_ms > now_ms + LONGEST_WAIT_MS)
        return now_ms;
    return MIN_OF(MAX_OF(posting->overdue_ms, now_ms + USUAL_WAIT_MS), now_ms + LONGEST_WAIT_MS);
}

static enum meeting_kind meet(struct posting *posting, const struct request_event *request,
                              struct span head)
{
    if (!posting || (request->ranged && !posting->has_get))
        return MEETING_NONE;
    if (request->ranged)
        return has_arrived(http_find_header(head, SPAN("Range")), posting->body_bytes,
                           request->time_ms - posting->posted_ms)
                   ? MEETING_RANGE_BEHIND
                   : MEETING_RANGE_AHEAD;
    if (request->reload || posting->body_bytes >= 0 ||
        posting->variant != variant_of(posting->vary, request->headers))
        return MEETING_NONE;
    if (!posting->awaited_until_ms)
        posting->awaited_until_ms = wait_until_ms(posting, request->time_ms);
    /* After that, the first user has gone upstream, and the prefetch is being given up. */
    return request->time_ms < posting->awaited_until_ms ? MEETING_EARLY : MEETING_NONE;
}

struct meeting under_way_meet(struct under_way *board, const struct request_event *request,
                              struct span head)
{
    /* Our own requests come this way too, where Squid's rules send them through a chain. */
    if (!board->count || !request->is_get || request->speculative)
        return (struct meeting){0};
    struct meeting meeting = {.key = key_of(board, request->squid, request->url)};
    uint64_t alias_key = key_of(board, request->squid, bare_path(request->url));
    pthread_mutex_lock(&board->lock);
    meeting.key = table_find(&board->postings, meeting.key) ? meeting.key : alias_key;
    struct posting *posting = table_get(&board->postings, meeting.key);
    meeting.kind = meet(posting, request, head);
    meeting.until_ms = under_way_awaited_until_ms(posting);
    pthread_mutex_unlock(&board->lock);
    return meeting;
}

bool under_way_lacks_head(struct under_way *board, const struct meeting *meeting)
{
    pthread_mutex_lock(&board->lock);
    const struct posting *posting = table_get(&board->postings, meeting->key);
    bool lacks = posting && posting->body_bytes < 0;
    pthread_mutex_unlock(&board->lock);
    return lacks;
}
