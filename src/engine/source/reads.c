#include "engine/source/reads.h"

#include "base/alloc.h"

#include <assert.h>
#include <stdlib.h>

struct read {
    struct read_wish wish; /* first, so that freeing it frees the read */
    struct list_node listed;
    uint32_t ticket;
    size_t bytes;
    char text[]; /* what the wish points to */
};

static void free_all(struct list *list)
{
    for (struct list_node *next = list->first; next;) {
        struct read *read = LIST_ITEM(next, struct read, listed);
        next = next->next;
        free(read);
    }
}

void reads_free(struct reads *reads)
{
    free_all(&reads->waiting);
    free_all(&reads->begun);
}

static bool is_waiting(const struct reads *reads, const struct read_wish *wish)
{
    for (struct list_node *node = reads->waiting.first; node; node = node->next) {
        const struct read_wish *other = &LIST_ITEM(node, struct read, listed)->wish;
        if (other->source == wish->source && other->tag == wish->tag &&
            span_equal(other->url, wish->url) && span_equal(other->body, wish->body))
            return true;
    }
    return false;
}

static char *move_span(struct span *span, char *room)
{
    if (span->length)
        memcpy(room, span->data, span->length);
    span->data = room;
    return room + span->length;
}

bool reads_ask(struct reads *reads, const struct read_wish *wish)
{
    struct url url;
    if (!reads->allowed || !url_parse(wish->url, &url) || is_waiting(reads, wish))
        return false;
    struct span wanted = {(const char *)wish->wanted,
                          wish->wanted ? wanted_packages_bytes(wish->wanted->count) : 0};
    size_t bytes = sizeof(struct read) + wanted.length + wish->url.length + wish->body.length +
                   wish->encoding.length;
    if (reads->waiting.count + reads->begun.count == READS_MOST ||
        reads->bytes + bytes > READS_MOST_BYTES) {
        counter_add(reads->squid->counters, COUNT_READ_SHED, 1);
        return false;
    }
    struct read *read = alloc_zeroed(1, bytes);
    read->wish = *wish;
    read->ticket = ++reads->last_ticket;
    read->bytes = bytes;
    char *room = move_span(&wanted, read->text);
    read->wish.wanted = wanted.length ? (const void *)wanted.data : NULL;
    room = move_span(&read->wish.url, room);
    room = move_span(&read->wish.body, room);
    move_span(&read->wish.encoding, room);
    list_append(&reads->waiting, &read->listed);
    reads->bytes += bytes;
    return true;
}

bool reads_next(struct reads *reads, struct read_ask *ask)
{
    if (!reads->waiting.first)
        return false;
    struct read *read = LIST_ITEM(reads->waiting.first, struct read, listed);
    list_remove(&reads->waiting, &read->listed);
    list_append(&reads->begun, &read->listed);
    const struct read_wish *wish = &read->wish;
    *ask = (struct read_ask){
        .ticket = read->ticket,
        .kind = wish->kind,
        .url = wish->url,
        .body = wish->body,
        .encoding = wish->encoding,
        .from_origin = wish->from_origin,
        .wanted = wish->wanted,
        .most_bytes = wish->most_bytes,
        .may_be_arriving = !reads->squid->sees_hits && !wish->from_origin,
    };
    counter_add(reads->squid->counters, COUNT_SQUID_REQUESTS, !wish->body.length);
    /* Without the client's values, the read finds another variant or none. */
    const struct model *model = reads->squid->model;
    const struct object *known =
        objects_get(&model->objects, objects_find(&model->objects, wish->url));
    if (profiles_select(&model->profiles, wish->vary, wish->profile,
                        known && known->flags & OBJECT_KNOWN ? known->profile : wish->profile,
                        ask->headers))
        ask->vary = wish->vary;
    return true;
}

struct read_wish *reads_end(struct reads *reads, uint32_t ticket, enum read_result result)
{
    static const enum counter counters[] = {
        [READ_DONE] = COUNT_READ_DONE,           [READ_ABSENT] = COUNT_READ_ABSENT,
        [READ_TOO_LARGE] = COUNT_READ_TOO_LARGE, [READ_TOO_DEEP] = COUNT_READ_TOO_DEEP,
        [READ_MALFORMED] = COUNT_READ_MALFORMED,
    };
    struct list_node *node = reads->begun.first;
    while (node && LIST_ITEM(node, struct read, listed)->ticket != ticket)
        node = node->next;
    assert(node);
    struct read *read = LIST_ITEM(node, struct read, listed);
    list_remove(&reads->begun, node);
    reads->bytes -= read->bytes;
    counter_add(reads->squid->counters, counters[result], 1);
    return &read->wish;
}
