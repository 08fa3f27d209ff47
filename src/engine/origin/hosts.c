#include "engine/origin/hosts.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "base/hash.h"

#include <ctype.h>
#include <math.h>

enum {
    MOST_HOSTS = 8192,           /* well above the most asks under way */
    RECORD_SLOTS = 2048,         /* only busy hosts need a record, and they keep theirs */
    FAILURES_TO_PAUSE = 3,       /* one or two can be the URL's fault */
    FIRST_PAUSE_S = 30,          /* for a server to restart; it doubles to about an hour */
    LONGEST_PAUSE_S = 86400,     /* a longer Retry-After is taken for a mistake */
    LONGEST_USERS_PAUSE_S = 600, /* what one user was told need not hold for everyone */
};

#define RECORD_MEMORY_S 90.0 /* three first pauses, so that the record outlasts one */

/* A busy origin always refuses a few. Our own share is the lower, so that we yield first. */
#define USERS_REFUSED_SHARE 0.1F
#define OWN_FAILED_SHARE 0.05F

static const struct backoff pause_backoff_s = {
    .threshold = FAILURES_TO_PAUSE, .first = FIRST_PAUSE_S, .longest = 3840};

void hosts_init(struct hosts *hosts, uint64_t seed)
{
    *hosts = (struct hosts){.seed = seed};
    hosts->records = DIRECT_TABLE_OF(struct host_record, tag, RECORD_SLOTS);
    table_init(&hosts->table, sizeof(struct host));
}

void hosts_free(struct hosts *hosts)
{
    direct_table_free(&hosts->records);
    table_free(&hosts->table);
}

size_t hosts_memory(const struct hosts *hosts)
{
    return direct_table_memory(&hosts->records) + table_memory(&hosts->table);
}

uint64_t hosts_key(const struct hosts *hosts, struct span name)
{
    char lower[256];
    name = span_first(name, sizeof lower);
    for (size_t i = 0; i < name.length; i++)
        lower[i] = (char)tolower((unsigned char)name.data[i]);
    return hash_span((struct span){lower, name.length}, hosts->seed);
}

bool hosts_paused(const struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    const struct host *host = table_get(&hosts->table, key);
    return host && now_ms < host->paused_until_ms;
}

uint32_t hosts_under_way(const struct hosts *hosts, uint64_t key)
{
    const struct host *host = table_get(&hosts->table, key);
    return host ? host->under_way : 0;
}

/* A host that is still paused is given up only if a whole round finds no other. */
static struct host *obtain(struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    bool known = table_find(&hosts->table, key) != 0;
    for (uint32_t tries = 0; !known && hosts->table.count >= MOST_HOSTS; tries++) {
        hosts->hand = (hosts->hand + 1) % hosts->table.end;
        const struct host *host = table_peek(&hosts->table, hosts->hand);
        if (host && !host->under_way && (now_ms >= host->paused_until_ms || tries > MOST_HOSTS))
            table_remove(&hosts->table, hosts->hand);
    }
    return table_obtain(&hosts->table, key);
}

void hosts_begin(struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    obtain(hosts, key, now_ms)->under_way++;
}

void hosts_end(struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    uint32_t slot = table_find(&hosts->table, key);
    struct host *host = table_at(&hosts->table, slot);
    if (!--host->under_way && !host->failures && now_ms >= host->paused_until_ms)
        table_remove(&hosts->table, slot);
}

static double kept_share(const struct host_record *record, int64_t now_ms)
{
    return exp(-(double)((uint32_t)(now_ms / 1000) - record->faded_s) / RECORD_MEMORY_S);
}

static struct host_record *record_of(struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    struct host_record *record = direct_table_slot(&hosts->records, key);
    uint32_t now_s = (uint32_t)(now_ms / 1000);
    if (record->faded_s != now_s) {
        /* The floor keeps the arithmetic out of the slow subnormal range. */
        float kept = (float)kept_share(record, now_ms);
        *record = (struct host_record){record->tag,
                                       now_s,
                                       fmaxf(record->replies * kept, 1e-6F),
                                       fmaxf(record->refusals * kept, 1e-9F),
                                       fmaxf(record->answers * kept, 1e-6F),
                                       fmaxf(record->failures * kept, 1e-9F)};
    }
    return record;
}

/* A quiet host wears down the record of a busy one in its slot, and must not wipe it out. NULL
 * while the slot is the other's. */
static struct host_record *claim(struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    struct host_record *record = record_of(hosts, key, now_ms);
    if (direct_table_matches(&hosts->records, record, key))
        return record;
    if (--record->replies > 0)
        return NULL;
    record = direct_table_replace(&hosts->records, key);
    record->faded_s = (uint32_t)(now_ms / 1000);
    return record;
}

double hosts_user_rate(const struct hosts *hosts, uint64_t key, int64_t now_ms)
{
    const struct host_record *record = direct_table_get(&hosts->records, key);
    return record ? record->replies * kept_share(record, now_ms) / RECORD_MEMORY_S : 0;
}

static void pause_host(struct host *host, int64_t pause_s, int64_t now_ms)
{
    host->paused_until_ms = MAX_OF(host->paused_until_ms, now_ms + pause_s * 1000);
}

void hosts_note_reply(struct hosts *hosts, uint64_t key, const struct reply_facts *facts,
                      int64_t now_ms)
{
    bool refused = facts->status == 429 || facts->status == 503;
    struct host_record *record = claim(hosts, key, now_ms);
    if (record) {
        record->replies++;
        record->refusals += (float)refused;
    }
    if (refused && (!record || record->refusals >= USERS_REFUSED_SHARE * record->replies))
        pause_host(obtain(hosts, key, now_ms),
                   facts->retry_after_s ? MIN_OF(facts->retry_after_s, LONGEST_USERS_PAUSE_S)
                                        : FIRST_PAUSE_S,
                   now_ms);
}

void hosts_note_answer(struct hosts *hosts, uint64_t key, const struct reply_facts *facts,
                       int64_t now_ms)
{
    bool told = facts->status == 429 || (facts->status >= 400 && facts->retry_after_s);
    bool failed = told || !facts->status || facts->status >= 500;
    struct host_record *record = claim(hosts, key, now_ms);
    if (record) {
        record->answers++;
        record->failures += (float)failed;
    }
    struct host *host = failed ? obtain(hosts, key, now_ms) : table_get(&hosts->table, key);
    if (!failed) {
        if (host)
            host->failures = 0;
        return;
    }
    bool refused =
        told || (facts->status == 503 &&
                 (!record || record->failures >= OWN_FAILED_SHARE * (record->answers + 1)));
    /* Answers that were under way when the pause began do not lengthen it. */
    if (now_ms >= host->paused_until_ms)
        host->failures =
            refused ? MAX_OF(host->failures + 1, FAILURES_TO_PAUSE) : host->failures + 1;
    if (host->failures < FAILURES_TO_PAUSE && !refused)
        return;
    pause_host(host,
               facts->retry_after_s
                   ? MIN_OF(facts->retry_after_s, LONGEST_PAUSE_S)
                   : backoff_wait(pause_backoff_s, MAX_OF(host->failures, FAILURES_TO_PAUSE)),
               now_ms);
}
