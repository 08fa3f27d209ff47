/* Visitors and prefetches on one simulated link, in virtual time. The link is a queue of packets
 * with no bound, and senders open their windows as TCP does. A visit reads some objects of a walk,
 * a second apart, and its first request names all the others for prefetching. */
#ifndef INKLING_TESTS_SHARED_LINK_H
#define INKLING_TESTS_SHARED_LINK_H

#include "unit.h"

#include "base/hash.h"
#include "engine/uplink/uplink.h"

enum {
    LINK_STEPS = 6,
    LINK_PACKET_BYTES = 4096,
    LINK_FIRST_PACKETS = 4,
    LINK_LANES = 16,
    LINK_THINK_MS = 1000,
    LINK_LEARNING_MS = 8 * 1000, /* before anything is predicted */
    LINK_WARM_UP_MS = 30 * 1000,
    LINK_RUN_MS = 150 * 1000,
};

struct link_case {
    double rate; /* bytes a second */
    double load; /* without prefetching */
    double mean_bytes;
    unsigned hosts;
    int delay_ms;     /* of an origin, until its first byte */
    int spread_ms;    /* the mean of a random delay besides */
    bool shaky_meter; /* its readings lag, and now and then one is far too high */
};

struct link_result {
    double mean_ms;
    double tail_ms; /* the 95th percentile */
};

struct link_object {
    struct crossing crossing;
    int64_t wanted_ms; /* 0 if the visit ends before it */
    int64_t named_ms;
    int64_t first_byte_ms;
    int64_t unsent_bytes;
    unsigned packets; /* in the queue */
    int delay_ms;
};

struct link_packet {
    struct link_object *object;
    double bytes;
};

struct link {
    struct link_case setting;
    struct settings settings;
    struct uplink uplink;
    struct link_object *objects;
    size_t object_count;
    struct link_packet *packets;
    size_t packet_head, packet_count, packet_capacity;
    struct load_event load;
    unsigned lanes;
    bool prefetching;
};

static inline void link_plan_visits(struct link *link, uint64_t random)
{
    static const double shapes[LINK_STEPS] = {0.73, 1.35, 0.98, 0.61, 1.22, 1.1};
    const struct link_case *setting = &link->setting;
    double gap_ms = 1000 * 4 * setting->mean_bytes / (setting->load * setting->rate);
    size_t capacity = 0;
    for (double time_ms = 1; time_ms < LINK_RUN_MS;
         time_ms -= gap_ms * log(1 - random_share(&random))) {
        link->objects = alloc_grow(link->objects, &capacity, link->object_count + LINK_STEPS,
                                   sizeof *link->objects);
        uint64_t host = hash_mix(1 + random_next(&random) % setting->hosts);
        uint64_t length = 2 + random_next(&random) % (LINK_STEPS - 1);
        for (unsigned step = 0; step < LINK_STEPS; step++)
            link->objects[link->object_count++] = (struct link_object){
                .crossing = {.host = host, .bytes = (uint64_t)(shapes[step] * setting->mean_bytes)},
                .wanted_ms = step < length ? (int64_t)time_ms + step * LINK_THINK_MS : 0,
                .named_ms = (int64_t)time_ms,
                .delay_ms =
                    setting->delay_ms - (int)(setting->spread_ms * log(1 - random_share(&random))),
            };
    }
}

static inline void link_begin(struct link_object *object, bool own, int64_t now_ms)
{
    object->crossing.began_ms = now_ms;
    object->crossing.own = own;
    object->first_byte_ms = now_ms + object->delay_ms;
    object->unsent_bytes = (int64_t)object->crossing.bytes;
}

static inline void link_send(struct link *link, struct link_object *object, int packets)
{
    for (; packets && object->unsent_bytes; packets--) {
        int64_t bytes = MIN_OF(object->unsent_bytes, LINK_PACKET_BYTES);
        link->packets = alloc_grow(link->packets, &link->packet_capacity, link->packet_count + 1,
                                   sizeof *link->packets);
        link->packets[link->packet_count++] = (struct link_packet){object, (double)bytes};
        object->unsent_bytes -= bytes;
        object->packets++;
    }
}

static inline void link_carry(struct link *link, int64_t now_ms)
{
    for (double room = link->setting.rate / 1000;
         room > 0 && link->packet_head < link->packet_count;) {
        struct link_packet *packet = &link->packets[link->packet_head];
        struct link_object *object = packet->object;
        double bytes = fmin(room, packet->bytes);
        *(object->crossing.own ? &link->load.own_bytes : &link->load.user_bytes) += (uint64_t)bytes;
        room -= bytes;
        packet->bytes -= bytes;
        if (packet->bytes > 0)
            return;
        link->packet_head++;
        link_send(link, object, 2);
        if (--object->packets)
            continue;
        struct crossing *crossing = &object->crossing;
        crossing->ended_ms = now_ms;
        uplink_note_transfer(&link->uplink, crossing);
        if (crossing->own)
            uplink_settle(&link->uplink, crossing->bytes, crossing->bytes,
                          now_ms - crossing->began_ms);
        link->lanes -= crossing->own;
    }
}

static inline bool link_may_prefetch(const struct link *link, int64_t now_ms)
{
    return link->prefetching && now_ms > LINK_LEARNING_MS && link->lanes < LINK_LANES &&
           uplink_state(&link->uplink) == STATE_ACTIVE;
}

/* A user who asks for what is being prefetched shares that transfer. */
static inline void link_tend(struct link *link, size_t at, int64_t now_ms)
{
    struct link_object *object = &link->objects[at];
    if (object->first_byte_ms == now_ms)
        link_send(link, object, LINK_FIRST_PACKETS);
    if (object->crossing.began_ms)
        return;
    if (object->wanted_ms == now_ms) {
        link_begin(object, false, now_ms);
    } else if (link_may_prefetch(link, now_ms)) {
        uplink_reserve(&link->uplink, object->crossing.bytes);
        link->lanes++;
        link_begin(object, true, now_ms);
    }
}

static inline int link_compare(const void *one, const void *other)
{
    return *(const int *)one - *(const int *)other;
}

static inline struct link_result link_score(const struct link *link)
{
    int *waits_ms = alloc_zeroed(link->object_count, sizeof *waits_ms);
    size_t count = 0;
    double sum_ms = 0;
    for (size_t i = 0; i < link->object_count; i++) {
        const struct link_object *object = &link->objects[i];
        if (object->wanted_ms < LINK_WARM_UP_MS)
            continue;
        int64_t ended_ms = object->crossing.ended_ms ? object->crossing.ended_ms : INT32_MAX;
        waits_ms[count] = (int)MAX_OF(ended_ms - object->wanted_ms, 1);
        sum_ms += waits_ms[count++];
    }
    qsort(waits_ms, count, sizeof *waits_ms, link_compare);
    int tail_ms = waits_ms[count * 95 / 100];
    struct link_result result = {sum_ms / (double)count, tail_ms};
    free(waits_ms);
    return result;
}

/* The seed alone decides the visits and the origins' delays. */
static inline struct link_result link_run(struct link_case setting, uint64_t seed, bool prefetching)
{
    struct link *link = alloc_zeroed(1, sizeof *link);
    link->setting = setting;
    link->prefetching = prefetching;
    settings_init(&link->settings);
    link->settings.link_capacity = 0;
    uplink_init(&link->uplink, &link->settings);
    link_plan_visits(link, seed);

    size_t named = 0;
    size_t open_count = 0;
    int64_t due_ms = 0; /* until which the open objects need no look */
    bool waiting = false;
    size_t *open = alloc_zeroed(link->object_count, sizeof *open);
    for (int64_t now_ms = 1; now_ms < LINK_RUN_MS + 15 * LINK_THINK_MS; now_ms++) {
        uplink_advance(&link->uplink, now_ms);
        link_carry(link, now_ms);
        if (now_ms % 1000 == 0) {
            link->load.interval_ms = setting.shaky_meter && now_ms % 40000 == 5000 ? 400 : 1000;
            link->load.lag_ms = setting.shaky_meter ? 300 : 0;
            uplink_note_load(&link->uplink, &link->load);
            link->load = (struct load_event){0};
        }
        for (; named < link->object_count && link->objects[named].named_ms <= now_ms; due_ms = 0)
            open[open_count++] = named++;
        if (now_ms < due_ms && !(waiting && link_may_prefetch(link, now_ms)))
            continue;
        size_t kept = 0;
        due_ms = INT64_MAX;
        waiting = false;
        for (size_t i = 0; i < open_count; i++) {
            link_tend(link, open[i], now_ms);
            const struct link_object *object = &link->objects[open[i]];
            int64_t next_ms = object->crossing.began_ms ? object->first_byte_ms
                              : object->wanted_ms       ? object->wanted_ms
                                                  : object->named_ms + LINK_STEPS * LINK_THINK_MS;
            if (now_ms >= next_ms)
                continue;
            open[kept++] = open[i];
            due_ms = MIN_OF(due_ms, next_ms);
            waiting |= !object->crossing.began_ms;
        }
        open_count = kept;
    }
    struct link_result result = link_score(link);
    settings_free(&link->settings);
    free(open);
    free(link->packets);
    free(link->objects);
    free(link);
    return result;
}

#endif
