/* Politeness toward origins: prefetches under way for each host, how it has answered lately, and
 * pauses. Only hosts that are busy or failing have a place of their own; the others' records share
 * a fixed table. */
#ifndef INKLING_ENGINE_ORIGIN_HOSTS_H
#define INKLING_ENGINE_ORIGIN_HOSTS_H

#include "base/containers/direct_table.h"
#include "base/containers/table.h"
#include "base/event.h"

struct host {
    uint64_t key;
    int64_t paused_until_ms;
    uint32_t under_way;
    uint32_t failures; /* in a row */
};

/* Replies lately, fading with time. */
struct host_record {
    uint32_t tag;
    uint32_t faded_s;
    float replies; /* to users */
    float refusals;
    float answers; /* to prefetches */
    float failures;
};

struct hosts {
    struct direct_table records;
    struct table table;
    uint32_t hand;
    uint64_t seed;
};

void hosts_init(struct hosts *hosts, uint64_t seed);
void hosts_free(struct hosts *hosts);
size_t hosts_memory(const struct hosts *hosts);

uint64_t hosts_key(const struct hosts *hosts, struct span name);
bool hosts_paused(const struct hosts *hosts, uint64_t key, int64_t now_ms);
uint32_t hosts_under_way(const struct hosts *hosts, uint64_t key);

void hosts_begin(struct hosts *hosts, uint64_t key, int64_t now_ms);
void hosts_end(struct hosts *hosts, uint64_t key, int64_t now_ms);

/* Users' requests a second to the host, lately. */
double hosts_user_rate(const struct hosts *hosts, uint64_t key, int64_t now_ms);

/* A host that turns away a tenth of users' requests is paused. */
void hosts_note_reply(struct hosts *hosts, uint64_t key, const struct reply_facts *facts,
                      int64_t now_ms);

/* What it answered to a prefetch; status 0 is a broken transfer. 429 and Retry-After pause the host
 * at once. So do a 503, or three other failures in a row, unless they are rare among its answers.
 */
void hosts_note_answer(struct hosts *hosts, uint64_t key, const struct reply_facts *facts,
                       int64_t now_ms);

#endif
