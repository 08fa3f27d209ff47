#include "engine/source/ranges/downloads.h"

#include "base/alloc.h"

enum {
    /* This part of a file shows that it is taken in order. It is fetched twice if a fill follows,
     * which is little beside the tenth that the default budget allows. */
    SAMPLE_DIVISOR = 32,
    TOLERANCE_DIVISOR = 16, /* of a file, that a client may leave out or ask for again */
    STOPPED_S = 300,        /* longer than an updater's pauses to yield the link */
};

struct download *downloads_note(struct downloads *downloads, uint32_t client,
                                struct byte_range range, uint32_t now_s)
{
    struct download *own = NULL;
    struct download *oldest = downloads->items;
    for (struct download *each = oldest; each < downloads->items + DOWNLOADS_MOST; each++) {
        if (each->asked_bytes && each->client == client)
            own = each;
        if (!each->asked_bytes || (oldest->asked_bytes && each->asked_s < oldest->asked_s))
            oldest = each;
    }
    /* One that starts over is the next machine behind the same address. */
    if (!own || (!range.first && own->stage >= DOWNLOAD_WHOLE)) {
        own = own ? own : oldest;
        *own = (struct download){.client = client, .began_s = now_s};
    }
    own->asked_s = now_s;
    own->asked_bytes = MIN_OF(own->asked_bytes + range.length, BYTE_RANGE_FAR);
    own->reach_bytes = MAX_OF(own->reach_bytes, byte_range_end(range));
    return own;
}

/* Requests on parallel connections overtake each other, which leaves gaps for a moment. */
static bool has_taken(const struct download *download, double share)
{
    return (double)download->asked_bytes >= share * (double)download->reach_bytes;
}

bool download_review(struct download *download, uint64_t size, uint32_t now_s)
{
    if (download->stage == DOWNLOAD_NEW && download->asked_bytes > size / SAMPLE_DIVISOR &&
        has_taken(download, 0.75))
        download->stage = DOWNLOAD_IN_ORDER;
    if (download->stage != DOWNLOAD_IN_ORDER)
        return false;
    if (MIN_OF(download->asked_bytes, download->reach_bytes) >= size - size / TOLERANCE_DIVISOR)
        download->stage = DOWNLOAD_WHOLE;
    else if (!has_taken(download, 0.25) || now_s - download->asked_s >= STOPPED_S)
        download->stage = DOWNLOAD_PARTIAL;
    return download->stage != DOWNLOAD_IN_ORDER;
}

bool downloads_are_shared(const struct downloads *downloads, const struct download *own,
                          uint64_t size)
{
    for (const struct download *each = downloads->items; each < downloads->items + DOWNLOADS_MOST;
         each++)
        if (each != own && (each->stage == DOWNLOAD_IN_ORDER || each->stage == DOWNLOAD_WHOLE))
            return true;
    /* Machines behind one address look alike, but ask for the same bytes. */
    return own->asked_bytes > own->reach_bytes + size / TOLERANCE_DIVISOR;
}

size_t downloads_count(const struct downloads *downloads)
{
    size_t count = 0;
    for (size_t i = 0; i < DOWNLOADS_MOST; i++)
        count += downloads->items[i].asked_bytes > 0;
    return count;
}

/* A fill needs about as long to get there as the client did. */
uint64_t downloads_front_bytes(const struct downloads *downloads, uint32_t wait_s, uint32_t now_s)
{
    uint64_t front_bytes = 1;
    for (const struct download *each = downloads->items; each < downloads->items + DOWNLOADS_MOST;
         each++)
        if (each->stage == DOWNLOAD_IN_ORDER && now_s - each->began_s < wait_s)
            front_bytes = MAX_OF(front_bytes, each->reach_bytes);
    return front_bytes;
}
