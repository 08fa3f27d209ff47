#include "daemon/intake/event_queue.h"

#include "base/alloc.h"
#include "base/warm.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    CACHE_LINE_BYTES = 64,
    USUAL_RECORD_BYTES = 512,
};

enum record_kind {
    RECORD_GAP, /* the end of the ring, where the next record did not fit */
    RECORD_REQUEST,
    RECORD_REPLY,
    RECORD_PARTING, /* a request with only its Squid */
};

/* After it come the event, and then the bytes that the event's spans point to. A record never
 * wraps, so the taker reads it where it lies. Sizes are multiples of this struct's. */
struct record {
    size_t size;
    uint64_t kind;
};

struct event_queue {
    char *ring;
    size_t capacity;
    int descriptor;
    atomic_bool sleeping;
    /* Each thread writes to a cache line of its own. Both counts only ever rise. */
    char before_put[CACHE_LINE_BYTES];
    _Atomic uint64_t put_bytes;
    char before_taken[CACHE_LINE_BYTES];
    _Atomic uint64_t taken_bytes;
};

static size_t rounded_up(size_t size)
{
    return (size + sizeof(struct record) - 1) / sizeof(struct record) * sizeof(struct record);
}

struct event_queue *event_queue_new(size_t capacity_bytes)
{
    int descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (descriptor < 0)
        return NULL;
    struct event_queue *queue = alloc_zeroed(1, sizeof *queue);
    queue->capacity = rounded_up(MAX_OF(capacity_bytes, 1));
    queue->ring = alloc_zeroed(queue->capacity, 1);
    queue->descriptor = descriptor;
    return queue;
}

void event_queue_free(struct event_queue *queue)
{
    if (!queue)
        return;
    close(queue->descriptor);
    free(queue->ring);
    free(queue);
}

static struct record *record_at(const struct event_queue *queue, uint64_t position)
{
    return (void *)(queue->ring + position % queue->capacity);
}

/* The ring is larger than the processor's cache, so the next record is always cold. */
static void warm_record(const struct event_queue *queue, uint64_t position)
{
    size_t start = (size_t)(position % queue->capacity);
    size_t end = MIN_OF(start + USUAL_RECORD_BYTES, queue->capacity);
    for (size_t at = start; at < end; at += CACHE_LINE_BYTES)
        warm_line(queue->ring + at);
}

/* Returns room for `size` bytes, or NULL. `end` is for publish(). */
static void *reserve(struct event_queue *queue, enum record_kind kind, size_t size, uint64_t *end)
{
    size = rounded_up(sizeof(struct record) + size);
    uint64_t start = atomic_load_explicit(&queue->put_bytes, memory_order_relaxed);
    uint64_t taken = atomic_load_explicit(&queue->taken_bytes, memory_order_acquire);
    size_t left = queue->capacity - (size_t)(start % queue->capacity);
    size_t gap = size > left ? left : 0;
    *end = start + gap + size;
    if (*end - taken > queue->capacity)
        return NULL;
    if (gap)
        *record_at(queue, start) = (struct record){gap, RECORD_GAP};
    struct record *record = record_at(queue, start + gap);
    *record = (struct record){size, kind};
    return record + 1;
}

/* This stores the count and then loads the flag; event_queue_sleep() does the reverse. As all
 * four are sequentially consistent, at least one side sees the other, and no wake-up is lost. */
static void publish(struct event_queue *queue, uint64_t end)
{
    atomic_store(&queue->put_bytes, end);
    if (atomic_load(&queue->sleeping) && atomic_exchange(&queue->sleeping, false))
        eventfd_write(queue->descriptor, 1);
    warm_record(queue, end);
}

static char *move_span(struct span *span, char *text)
{
    if (span->length)
        memcpy(text, span->data, span->length);
    span->data = span->length ? text : NULL;
    return text + span->length;
}

static size_t request_text_bytes(const struct request_event *event)
{
    size_t size = event->client.length + event->label.length + event->squid.length +
                  event->url.length + event->store_id.length + event->referrer.length;
    for (size_t header = 0; header < VARY_HEADER_COUNT; header++)
        size += event->headers[header].length;
    return size;
}

static char *move_request_text(struct request_event *event, char *text)
{
    text = move_span(&event->client, text);
    text = move_span(&event->label, text);
    text = move_span(&event->squid, text);
    text = move_span(&event->url, text);
    text = move_span(&event->store_id, text);
    text = move_span(&event->referrer, text);
    for (size_t header = 0; header < VARY_HEADER_COUNT; header++)
        text = move_span(&event->headers[header], text);
    return text;
}

static bool put_request(struct event_queue *queue, enum record_kind kind,
                        const struct request_event *event)
{
    uint64_t end;
    struct request_event *copy =
        reserve(queue, kind, sizeof *event + request_text_bytes(event), &end);
    if (!copy)
        return false;
    *copy = *event;
    move_request_text(copy, (char *)(copy + 1));
    publish(queue, end);
    return true;
}

bool event_queue_put_request(struct event_queue *queue, const struct request_event *event)
{
    return put_request(queue, RECORD_REQUEST, event);
}

bool event_queue_put_parting(struct event_queue *queue, struct span squid)
{
    return put_request(queue, RECORD_PARTING, &(struct request_event){.squid = squid});
}

bool event_queue_put_reply(struct event_queue *queue, const struct reply_event *event)
{
    size_t text_bytes = request_text_bytes(&event->request) + event->server.length +
                        event->facts.links.length + event->body.length +
                        event->body_encoding.length;
    uint64_t end;
    struct reply_event *copy = reserve(queue, RECORD_REPLY, sizeof *event + text_bytes, &end);
    if (!copy)
        return false;
    *copy = *event;
    char *text = move_request_text(&copy->request, (char *)(copy + 1));
    text = move_span(&copy->facts.links, move_span(&copy->server, text));
    move_span(&copy->body_encoding, move_span(&copy->body, text));
    publish(queue, end);
    return true;
}

size_t event_queue_take(struct event_queue *queue, const struct event_sink *sink, size_t most)
{
    uint64_t position = atomic_load_explicit(&queue->taken_bytes, memory_order_relaxed);
    uint64_t end = atomic_load_explicit(&queue->put_bytes, memory_order_acquire);
    size_t count = 0;
    while (position < end && count < most) {
        const struct record *record = record_at(queue, position);
        const void *event = record + 1;
        if (position + record->size < end)
            warm_record(queue, position + record->size);
        if (record->kind == RECORD_REQUEST)
            sink->request(sink->context, event);
        else if (record->kind == RECORD_REPLY)
            sink->reply(sink->context, event);
        else if (record->kind == RECORD_PARTING)
            sink->parting(sink->context, ((const struct request_event *)event)->squid);
        count += record->kind != RECORD_GAP;
        position += record->size;
        atomic_store_explicit(&queue->taken_bytes, position, memory_order_release);
    }
    return count;
}

size_t event_queue_backlog(const struct event_queue *queue)
{
    return (size_t)(atomic_load(&queue->put_bytes) - atomic_load(&queue->taken_bytes));
}

int event_queue_descriptor(const struct event_queue *queue)
{
    return queue->descriptor;
}

bool event_queue_sleep(struct event_queue *queue)
{
    eventfd_t wake_ups;
    eventfd_read(queue->descriptor, &wake_ups);
    atomic_store(&queue->sleeping, true);
    if (atomic_load(&queue->put_bytes) == atomic_load(&queue->taken_bytes))
        return true;
    atomic_store(&queue->sleeping, false);
    return false;
}
