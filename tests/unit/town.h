/* Readers who page through articles, a Squid in which copies only expire, and origins, all in
 * virtual time around one engine. Tests disturb it through the fields. */
#ifndef INKLING_TESTS_TOWN_H
#define INKLING_TESTS_TOWN_H

#include "drive.h"

#include "base/hash.h"

enum {
    TOWN_HOSTS = 4,
    TOWN_ARTICLES = 400,
    TOWN_PAGES = 6,
    TOWN_READERS = 20,
    TOWN_LIFETIME_S = 60,
    TOWN_STEP_MS = 200, /* between two requests, of any readers */
    TOWN_PAGE_BYTES = 20000,
};

struct town {
    struct drive *drive;
    uint64_t random;
    int64_t expires_ms[TOWN_ARTICLES * TOWN_PAGES];
    unsigned places[TOWN_READERS];
    unsigned visitors[TOWN_READERS];
    uint64_t requests;
    uint64_t hits;

    unsigned origin_status; /* 0 while origins are well */
    unsigned one_error_in;  /* of their replies, if not 0 */
    uint64_t prefetch_bytes;
    bool squid_away;
    bool squid_stores_nothing;
    bool readers_stray;
};

static inline struct town *town_new(const char *settings, uint64_t seed)
{
    struct town *town = alloc_zeroed(1, sizeof *town);
    town->drive = drive_new("predict.method=auto model.recluster_every=1d");
    drive_set(town->drive, settings);
    town->random = seed;
    return town;
}

static inline void town_free(struct town *town)
{
    drive_free(town->drive);
    free(town);
}

/* Letters, so that no page can be guessed from a number. */
static inline struct span town_url(unsigned page, char url[static 64])
{
    snprintf(url, 64, "http://%c.example/%c%c%c", 'a' + page / TOWN_PAGES % TOWN_HOSTS,
             'a' + page / 676, 'a' + page / 26 % 26, 'a' + page % 26);
    return span_of(url);
}

static inline struct reply_facts town_serve(struct town *town, unsigned page, bool *hit)
{
    int64_t now_ms = town->drive->now_ms;
    struct reply_facts facts = town->drive->next.facts;
    *hit = now_ms < town->expires_ms[page];
    if (*hit) {
        facts.age_s = (uint32_t)(TOWN_LIFETIME_S - (town->expires_ms[page] - now_ms) / 1000 - 1);
        return facts;
    }
    if (town->origin_status)
        return (struct reply_facts){.status = town->origin_status};
    if (town->one_error_in && random_next(&town->random) % town->one_error_in == 0)
        return (struct reply_facts){.status = 503};
    if (!town->squid_stores_nothing)
        town->expires_ms[page] = now_ms + TOWN_LIFETIME_S * 1000;
    return facts;
}

static inline void town_answer_asks(struct town *town)
{
    for (struct ask ask; engine_next_ask(town->drive->engine, &ask);) {
        const char *name = ask.url.data + ask.url.length - 3;
        int page = (name[0] - 'a') * 676 + (name[1] - 'a') * 26 + name[2] - 'a';
        struct answer answer = {.kind = ANSWER_UNREACHABLE};
        bool hit = town->drive->now_ms < town->expires_ms[page];
        if (!town->squid_away && !hit && !ask_traits(ask.kind).fetches) {
            answer.kind = ANSWER_ABSENT;
        } else if (!town->squid_away) {
            answer.facts = town_serve(town, (unsigned)page, &hit);
            answer.kind = hit ? ANSWER_HELD : ANSWER_FETCHED;
            answer.bytes = hit ? 0 : town->prefetch_bytes ? town->prefetch_bytes : TOWN_PAGE_BYTES;
            answer.facts.size = TOWN_PAGE_BYTES;
        }
        engine_answer(town->drive->engine, ask.ticket, &answer, town->drive->now_ms);
    }
}

static inline void town_step(struct town *town)
{
    unsigned reader = (unsigned)(town->requests++ % TOWN_READERS);
    unsigned *place = &town->places[reader];
    if (++*place % TOWN_PAGES == 0 || town->readers_stray) {
        *place = (unsigned)(random_next(&town->random) % TOWN_ARTICLES) * TOWN_PAGES;
        town->visitors[reader] += !town->readers_stray;
    }
    char url[64];
    char client[32];
    snprintf(client, sizeof client, "198.51.%u.%u", reader, town->visitors[reader] % 256);
    drive_wait(town->drive, TOWN_STEP_MS);
    struct reply_event reply = {
        .request = {.time_ms = town->drive->now_ms,
                    .client = span_of(client),
                    .url = town_url(*place, url),
                    .is_get = true},
        .time_ms = town->drive->now_ms,
        .bytes = TOWN_PAGE_BYTES,
    };
    bool hit;
    reply.facts = town_serve(town, *place, &hit);
    reply.result = hit ? RESULT_HIT : RESULT_MISS;
    town->hits += hit;
    engine_request(town->drive->engine, &reply.request);
    engine_reply(town->drive->engine, &reply);
    town_answer_asks(town);
}

/* Returns the hit rate over that time. */
static inline double town_run(struct town *town, int seconds)
{
    uint64_t hits = town->hits;
    int steps = seconds * 1000 / TOWN_STEP_MS;
    for (int i = 0; i < steps; i++)
        town_step(town);
    return (double)(town->hits - hits) / steps;
}

#endif
