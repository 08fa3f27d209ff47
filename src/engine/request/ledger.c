#include "engine/request/ledger.h"

#include "base/alloc.h"

#include <stdlib.h>

enum {
    DECISIONS_DIVISOR = 1024 /* their share of the memory: only `explain` reads them */
};

void ledger_init(struct ledger *ledger, size_t memory)
{
    size_t decisions = memory / DECISIONS_DIVISOR / sizeof(struct decision);
    *ledger = (struct ledger){.decisions = DIRECT_TABLE_OF(struct decision, object, decisions)};
    table_init(&ledger->table, sizeof(struct request));
}

void ledger_free(struct ledger *ledger)
{
    for (uint32_t slot = 1; slot < ledger->table.end; slot++) {
        const struct request *request = table_peek(&ledger->table, slot);
        if (request)
            free(request->read);
    }
    table_free(&ledger->table);
    heap_free(&ledger->by_deadline);
    direct_table_free(&ledger->decisions);
}

size_t ledger_memory(const struct ledger *ledger)
{
    return table_memory(&ledger->table) + heap_memory(&ledger->by_deadline) + ledger->read_bytes +
           direct_table_memory(&ledger->decisions);
}

enum lane ledger_lane(enum request_kind kind)
{
    return kind & KINDS_FETCH         ? LANE_FETCH
           : kind & KINDS_LOCAL       ? LANE_LOCAL
           : kind & KINDS_READ        ? LANE_READ
           : kind & KINDS_PRELIMINARY ? LANE_ADVICE
                                      : LANE_PROBE;
}

static uint64_t key_of(enum request_kind kind, enum request_state state, uint64_t subject)
{
    uint64_t family = kind & KINDS_FETCH ? state : (kind & KINDS_TOUCH ? KIND_TOUCH : kind) * 4U;
    return hash_mix(subject + family) | 1;
}

static struct span wanted_of(const struct read_ask *read)
{
    return (struct span){(const char *)read->wanted,
                         read->wanted ? wanted_packages_bytes(read->wanted) : 0};
}

size_t ledger_read_bytes(const struct read_ask *read)
{
    return sizeof *read + wanted_of(read).length + read->url.length + read->body.length +
           read->encoding.length + 1;
}

static char *move_span(struct span *span, char *room)
{
    if (span->length)
        memcpy(room, span->data, span->length);
    span->data = room;
    return room + span->length;
}

/* In one block. */
static struct read_ask *copy_read(const struct read_ask *read)
{
    struct read_ask *copy = alloc_zeroed(1, ledger_read_bytes(read));
    struct span wanted = wanted_of(read);
    *copy = *read;
    char *room = move_span(&wanted, (char *)(copy + 1));
    copy->wanted = wanted.length ? (const void *)wanted.data : NULL;
    /* The URL comes last, so that a NUL ends it. */
    move_span(&copy->url, move_span(&copy->body, move_span(&copy->encoding, room)));
    return copy;
}

struct request *ledger_add(struct ledger *ledger, const struct request *offered,
                           enum request_state state)
{
    uint64_t key = key_of(offered->kind, state, offered->subject);
    uint32_t ticket = table_add(&ledger->table, key);
    struct request *request = table_at(&ledger->table, ticket);
    *request = *offered;
    request->key = key;
    request->ticket = ticket;
    request->state = (uint8_t)state;
    ledger->counts[ledger_lane(request->kind)][state]++;
    if (offered->read) {
        request->read = copy_read(offered->read);
        ledger->read_bytes += ledger_read_bytes(request->read);
    }
    return request;
}

void ledger_set_state(struct ledger *ledger, struct request *request, enum request_state state)
{
    uint32_t *counts = ledger->counts[ledger_lane(request->kind)];
    counts[request->state]--;
    counts[state]++;
    request->state = (uint8_t)state;
    ledger->imagined_count += request->charge.imagined;
    heap_remove(&ledger->by_deadline, request->ticket);
    ledger_move(request, NULL);
    if (request->kind & KINDS_FETCH)
        table_rekey(&ledger->table, request->ticket,
                    key_of(request->kind, state, request->subject));
}

void ledger_move(struct request *request, struct list *list)
{
    if (request->list)
        list_remove(request->list, &request->listed);
    request->list = list;
    if (list)
        list_append(list, &request->listed);
}

void ledger_remove(struct ledger *ledger, struct request *request)
{
    ledger->counts[ledger_lane(request->kind)][request->state]--;
    ledger->imagined_count -= request->charge.imagined;
    ledger->read_bytes -= request->read ? ledger_read_bytes(request->read) : 0;
    heap_remove(&ledger->by_deadline, request->ticket);
    ledger_move(request, NULL);
    table_remove(&ledger->table, request->ticket);
}

struct request *ledger_find(const struct ledger *ledger, enum request_kind kind,
                            enum request_state state, uint64_t subject)
{
    if (kind & KINDS_FETCH && !ledger->counts[LANE_FETCH][state])
        return NULL;
    return table_get(&ledger->table, key_of(kind, state, subject));
}

bool ledger_is_fetching(const struct ledger *ledger, uint64_t subject)
{
    const struct request *landed =
        ledger->imagined_count ? ledger_find(ledger, KIND_PREFETCH, REQUEST_LANDED, subject) : NULL;
    return (landed && landed->charge.imagined) ||
           ledger_find(ledger, KIND_PREFETCH, REQUEST_SENT, subject);
}

/* The id is the tag, and its slot in the model spreads the objects evenly. */
static uint64_t decision_key(uint32_t object)
{
    return (uint64_t)object << 32 | object_slot(object);
}

/* That an object is held or under way is the usual sequel to an ask, and must not hide it. */
void ledger_note_decision(struct ledger *ledger, struct decision decision)
{
    struct decision *place = direct_table_slot(&ledger->decisions, decision_key(decision.object));
    bool sequel = decision.counter == COUNT_SKIP_HELD || decision.counter == COUNT_SKIP_DUPLICATE ||
                  decision.counter == COUNT_SKIP_REQUESTED;
    bool is_same = place->object == decision.object;
    bool is_skip =
        decision.counter >= COUNT_SKIP_DUPLICATE && decision.counter <= COUNT_SKIP_DRY_RUN;
    if (!decision.object || (is_same && sequel))
        return;
    struct decision earlier = is_same ? *place : (struct decision){0};
    *place = decision;
    place->outcome = is_skip ? earlier.outcome : decision.counter;
    place->sent_source = is_skip ? earlier.sent_source : decision.source;
    place->sent_s =
        decision.counter == COUNT_ASKED || !earlier.outcome ? decision.time_s : earlier.sent_s;
}

const struct decision *ledger_decision(const struct ledger *ledger, uint32_t object)
{
    return object ? direct_table_get(&ledger->decisions, decision_key(object)) : NULL;
}
