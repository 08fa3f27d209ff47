/* Politeness toward origins: asks under way for each host, and pauses. Only hosts that are busy
 * or failing take room. */
#ifndef INKLING_ENGINE_PLAN_HOSTS_H
#define INKLING_ENGINE_PLAN_HOSTS_H

#include "base/containers/table.h"
#include "base/event.h"

struct host {
    uint64_t key;
    int64_t paused_until_ms;
    uint32_t under_way;
    uint32_t failures; /* in a row */
};

struct hosts {
    struct table table;
    uint32_t hand;
    uint64_t seed;
};

void hosts_init(struct hosts *hosts, uint64_t seed);
void hosts_free(struct hosts *hosts);

uint64_t hosts_key(const struct hosts *hosts, struct span name);
bool hosts_paused(const struct hosts *hosts, uint64_t key, int64_t now_ms);
uint32_t hosts_under_way(const struct hosts *hosts, uint64_t key);

void hosts_begin(struct hosts *hosts, uint64_t key, int64_t now_ms);
void hosts_end(struct hosts *hosts, uint64_t key, int64_t now_ms);

/* Notes what the origin replied; status 0 is a broken transfer. 429, 503 and Retry-After pause
 * the host at once, and other failures after three in a row. */
void hosts_note_reply(struct hosts *hosts, uint64_t key, const struct reply_facts *facts,
                      int64_t now_ms);

#endif
