#include "engine/plan/hosts.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <ctype.h>

enum {
    MOST_HOSTS = 8192, /* well above the most asks under way */
    FAILURES_TO_PAUSE = 3,
    FIRST_PAUSE_S = 30,
    MOST_DOUBLINGS = 7, /* about an hour */
    LONGEST_PAUSE_S = 86400,
};

void hosts_init(struct hosts *hosts, uint64_t seed)
{
    *hosts = (struct hosts){.seed = seed};
    table_init(&hosts->table, sizeof(struct host));
}

void hosts_free(struct hosts *hosts)
{
    table_free(&hosts->table);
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

void hosts_note_reply(struct hosts *hosts, uint64_t key, const struct reply_facts *facts,
                      int64_t now_ms)
{
    bool refused = facts->status == 429 || facts->status == 503 ||
                   (facts->status >= 400 && facts->retry_after_s);
    if (!refused && facts->status && facts->status < 500) {
        struct host *host = table_get(&hosts->table, key);
        if (host)
            host->failures = 0;
        return;
    }
    struct host *host = obtain(hosts, key, now_ms);
    /* Replies to asks that were under way when the pause began do not lengthen it. */
    if (now_ms >= host->paused_until_ms)
        host->failures =
            refused ? MAX_OF(host->failures + 1, FAILURES_TO_PAUSE) : host->failures + 1;
    if (host->failures < FAILURES_TO_PAUSE && !refused)
        return;
    uint32_t doublings = MAX_OF(host->failures, FAILURES_TO_PAUSE) - FAILURES_TO_PAUSE;
    int64_t pause_s = facts->retry_after_s
                          ? MIN_OF(facts->retry_after_s, LONGEST_PAUSE_S)
                          : (uint32_t)FIRST_PAUSE_S << MIN_OF(doublings, MOST_DOUBLINGS);
    host->paused_until_ms = MAX_OF(host->paused_until_ms, now_ms + pause_s * 1000);
}
