/* Drives an engine by hand, in virtual time. URLs are paths on one made-up site. */
#ifndef INKLING_TESTS_DRIVE_H
#define INKLING_TESTS_DRIVE_H

#include "unit.h"

#include "engine/engine.h"

#include <stdio.h>

#define SITE "http://site.example/"

/* For tests of what follows a prediction: this predictor offers all that it has learned, at once,
 * and nothing else makes requests. */
#define CLUSTERS "predict.method=clusters model.recluster_every=1s tier.layout=off "

struct drive {
    struct settings settings;
    struct engine *engine;
    int64_t now_ms;
    struct reply_event next; /* the pattern of each request and reply; tests change it */
    struct buffer asked;
};

/* Once there is an engine, this is a reload. */
static inline void drive_set(struct drive *drive, const char *assignments)
{
    struct span rest = span_of(assignments);
    while (rest.length) {
        char *assignment = span_copy(span_cut(&rest, ' '));
        struct error error;
        if (!settings_assign(&drive->settings, assignment, &error))
            fail_msg("%s", error.text);
        free(assignment);
    }
    if (drive->engine)
        engine_reconfigure(drive->engine);
}

/* `assignments` are settings, parted by spaces. */
static inline struct drive *drive_new(const char *assignments)
{
    struct drive *drive = alloc_zeroed(1, sizeof *drive);
    settings_init(&drive->settings);
    drive_set(drive, assignments);
    drive->engine = engine_new(&drive->settings, 1);
    drive->now_ms = 1000000;
    drive->next = (struct reply_event){
        .request = {.is_get = true},
        .bytes = 1000,
        .facts = {.status = 200, .storable = true, .explicit_lifetime = true, .lifetime_s = 60},
    };
    /* Written an hour ago, so that a numbered series counts as finished. */
    drive->next.facts.modified_s = 1;
    drive->next.facts.date_s = 1 + 3600;
    return drive;
}

static inline uint64_t drive_count(struct drive *drive, enum counter id)
{
    return counter_get(engine_counters(drive->engine), id);
}

/* Checks that every prediction and every ask is accounted for. */
static inline void drive_free(struct drive *drive)
{
    uint64_t skipped = 0;
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        if (span_starts(span_of(counter_table[id].path), SPAN("skipped.")))
            skipped += drive_count(drive, id);
    assert_int_equal(drive_count(drive, COUNT_PREDICTED),
                     skipped + drive_count(drive, COUNT_QUEUED) + drive_count(drive, COUNT_ASKED));
    assert_int_equal(drive_count(drive, COUNT_ASKED),
                     drive_count(drive, COUNT_HELD) + drive_count(drive, COUNT_FAILED) +
                         drive_count(drive, COUNT_USED) + drive_count(drive, COUNT_LATE) +
                         drive_count(drive, COUNT_UNUSED) + drive_count(drive, COUNT_OPEN));
    engine_free(drive->engine);
    settings_free(&drive->settings);
    buffer_free(&drive->asked);
    free(drive);
}

static inline void drive_wait(struct drive *drive, int64_t ms)
{
    engine_tick(drive->engine, drive->now_ms += ms);
    while (engine_work(drive->engine))
        continue;
}

/* A client asks for each of the paths in turn, and gets the reply in `next`. */
static inline void drive_walk(struct drive *drive, const char *client, const char *paths)
{
    struct span rest = span_of(paths);
    for (struct span path; (path = span_next_word(&rest)).length;) {
        char url[256];
        snprintf(url, sizeof url, "%s%.*s", span_has(path, ':') ? "" : SITE, SPAN_ARGS(path));
        struct reply_event reply = drive->next;
        reply.request.client = span_of(client);
        reply.request.url = span_of(url);
        reply.time_ms = reply.request.time_ms = drive->now_ms += 1;
        engine_request(drive->engine, &reply.request);
        engine_reply(drive->engine, &reply);
    }
}

static inline int drive_compare(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

/* Answers every ask with `kind` and the facts in `next`. Returns the paths asked for, in order
 * of asking or sorted. */
static inline const char *drive_asks(struct drive *drive, enum answer_kind kind, bool sorted)
{
    char *paths[1024];
    size_t count = 0;
    for (struct ask ask; count < COUNT_OF(paths) && engine_next_ask(drive->engine, &ask);) {
        paths[count++] =
            span_copy(span_after(ask.url, span_starts(ask.url, SPAN(SITE)) ? strlen(SITE) : 0));
        struct answer answer = {
            .kind = kind, .bytes = drive->next.bytes, .facts = drive->next.facts};
        engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
    }
    if (sorted)
        qsort(paths, count, sizeof *paths, drive_compare);
    buffer_clear(&drive->asked);
    for (size_t i = 0; i < count; i++) {
        buffer_printf(&drive->asked, "%s%s", i ? " " : "", paths[i]);
        free(paths[i]);
    }
    return buffer_text(&drive->asked);
}

static inline const char *drive_fetch(struct drive *drive)
{
    return drive_asks(drive, ANSWER_FETCHED, true);
}

/* Two clients of one group take a walk, and then its objects expire. */
static inline void drive_teach(struct drive *drive, const char *paths)
{
    drive_walk(drive, "192.0.2.1", paths);
    drive_walk(drive, "192.0.2.2", paths);
    drive_wait(drive, 3600 * 1000);
}

#endif
