#include "daemon/fetch/manual_purge.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "daemon/clock.h"
#include "engine/inspection.h"

#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>

enum {
    ALL_HEADERS = VARY_OTHER - 1,
    MOST_PROBES = 256,
};

void manual_purge_clear(struct manual_purge *purge)
{
    json_decref(purge->tried);
    json_decref(purge->candidate);
    json_decref(purge->found);
}

static void read_values(const json_t *values, struct span headers[VARY_HEADER_COUNT])
{
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        headers[i] = span_of(json_string_value(json_array_get(values, i)));
}

/* False if that variant has been probed already. */
static bool note_tried(struct manual_purge *purge, const struct span headers[VARY_HEADER_COUNT])
{
    char key[32];
    uint64_t hash = purge->vary;
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        hash = purge->vary & 1U << i ? hash_span(headers[i], hash + 1) : hash;
    snprintf(key, sizeof key, "%" PRIx64, hash);
    return !json_object_get(purge->tried, key) &&
           json_object_set_new(purge->tried, key, json_null()) == 0;
}

/* Clients' profiles come first, since they fit whatever the reply varies on. A daemon that has just
 * started knows none. */
static bool next_headers(struct manual_purge *purge, struct span headers[VARY_HEADER_COUNT])
{
    static const char *const encodings[] = {
        "", "gzip, deflate", "gzip, deflate, br, zstd", "gzip, deflate, br", "gzip", "identity"};
    const struct model *model = engine_model(purge->item->engine);
    if (!purge->usual && profiles_next(&model->profiles, &purge->cursor, headers))
        return true;
    if (purge->usual == COUNT_OF(encodings))
        return false;
    memset(headers, 0, VARY_HEADER_COUNT * sizeof *headers);
    headers[VARY_ACCEPT_ENCODING] = span_of(encodings[purge->usual++]);
    return true;
}

static void take_found(struct manual_purge *purge)
{
    json_decref(purge->candidate);
    purge->candidate = json_incref(json_array_get(purge->found, 0));
    json_array_remove(purge->found, 0);
}

static void search(struct manual_purge *purge)
{
    if (!purge->tried) {
        const struct objects *objects = &engine_model(purge->item->engine)->objects;
        const struct object *known =
            objects_get(objects, objects_find(objects, span_of(purge->item->wanted.url)));
        purge->vary =
            (uint8_t)((known ? known->vary & ALL_HEADERS : 0) | 1 << VARY_ACCEPT_ENCODING);
        purge->tried = json_object();
        purge->found = json_array();
    }
    struct span headers[VARY_HEADER_COUNT];
    while (purge->vary && json_object_size(purge->tried) < MOST_PROBES &&
           next_headers(purge, headers)) {
        if (!note_tried(purge, headers))
            continue;
        json_decref(purge->candidate);
        purge->candidate = json_array();
        for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
            json_array_append_new(
                purge->candidate,
                json_stringn_nocheck(headers[i].length ? headers[i].data : "", headers[i].length));
        purge->step = PURGE_PROBE;
        return;
    }
    /* A copy that must be revalidated answers no probe, so one PURGE is sent in any case. */
    take_found(purge);
    purge->step = PURGE_REMOVE;
}

static void finish(struct manual_purge *purge, enum manual_outcome outcome)
{
    purge->item->outcome = outcome;
    purge->item->step = MANUAL_STEP_DONE;
}

static void go_on(struct manual_purge *purge)
{
    take_found(purge);
    purge->step = PURGE_REPLACE;
    if (!purge->candidate)
        finish(purge, purge->has_hidden ? MANUAL_HIDDEN
                      : purge->was_held ? MANUAL_REMOVED
                                        : MANUAL_ABSENT);
}

static void note_probe(struct manual_purge *purge, const struct answer *answer)
{
    purge->step = PURGE_SEARCH;
    if (answer->kind != ANSWER_HELD)
        return;
    purge->was_held = true;
    json_array_append(purge->found, purge->candidate);
    /* Nobody knows the values of other headers, such as Cookie. */
    purge->has_hidden |= (answer->facts.vary & VARY_OTHER) != 0;
    if (json_array_size(purge->found) == 1 && purge->vary != (answer->facts.vary & ALL_HEADERS)) {
        struct span headers[VARY_HEADER_COUNT];
        read_values(purge->candidate, headers);
        purge->vary = answer->facts.vary & ALL_HEADERS;
        purge->cursor = 0;
        purge->usual = 0;
        note_tried(purge, headers);
    }
}

static void on_answer(void *context, uint32_t ticket, const struct answer *answer)
{
    struct manual_purge *purge = context;
    engine_answer(purge->item->engine, ticket, answer, clock_now_ms());
    purge->item->step = MANUAL_STEP_WAITING;
    if (answer->kind == ANSWER_UNREACHABLE) {
        finish(purge, MANUAL_UNREACHABLE);
    } else if (purge->step == PURGE_PROBE) {
        note_probe(purge, answer);
    } else if (purge->step == PURGE_REPLACE) {
        purge->has_hidden |= answer->facts.status != 200 || answer->kind == ANSWER_BROKEN;
        purge->step = PURGE_REMOVE;
    } else if (answer->kind == ANSWER_HELD) {
        finish(purge, MANUAL_STILL_HELD);
    } else {
        purge->was_held |= answer->facts.status == 200;
        go_on(purge);
    }
    event_active(purge->item->answered, 0, 0);
}

void manual_purge_advance(struct manual_purge *purge)
{
    struct manual_fetch *item = purge->item;
    if (purge->step == PURGE_SEARCH)
        search(purge);
    struct span headers[VARY_HEADER_COUNT];
    read_values(purge->candidate, headers);
    struct manual_prefetch wanted = {.url = item->wanted.url,
                                     .now = true,
                                     .probe = purge->step == PURGE_PROBE,
                                     .remove = purge->step == PURGE_REMOVE,
                                     .vary = ALL_HEADERS,
                                     .headers = headers};
    struct ask ask;
    enum verdict verdict = engine_offer_manual(item->engine, &wanted, &ask);
    if (verdict == VERDICT_PASS) {
        memcpy(ask.headers, headers, sizeof ask.headers);
        ask.accepts_stale = wanted.probe;
        item->step = MANUAL_STEP_FETCHING;
        fetcher_start_for(item->fetcher, &ask, on_answer, purge);
    } else if (!verdict_info(verdict).waits && purge->step == PURGE_REPLACE) {
        purge->has_hidden = true;
        go_on(purge);
    } else if (!verdict_info(verdict).waits) {
        finish(purge, manual_refusal(verdict_info(verdict).counter));
    }
}
