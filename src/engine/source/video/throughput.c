#include "engine/source/video/throughput.h"

#include "base/alloc.h"

enum {
    SLOTS = 1024,
    SLOW_MEMORY_MS = 30 * 1000, /* longer than any segment */
    SMALL_BYTES = 16 << 10,     /* about TCP's first window, so its time is all latency */
    LATENCY_MEMORY_MS = 600 * 1000,
    /* A body is taken to have needed at least this part of its reply's time, since the latency may
     * have been measured with a handshake that later replies are spared. */
    LEAST_BODY_DIVISOR = 8,
};

/* So about the last three segments count, as in players' own estimates. */
#define KEPT_WEIGHT 0.7F

struct latency {
    uint64_t origin;
    int64_t until_ms;
    int64_t least_ms;
};

struct slow_path {
    uint64_t key;
    uint64_t track;
    int64_t until_ms;
};

void paths_init(struct paths *paths)
{
    paths->origins = DIRECT_TABLE_OF(struct latency, origin, SLOTS);
    paths->slow = DIRECT_TABLE_OF(struct slow_path, key, SLOTS);
}

void paths_free(struct paths *paths)
{
    direct_table_free(&paths->origins);
    direct_table_free(&paths->slow);
}

size_t paths_memory(const struct paths *paths)
{
    return direct_table_memory(&paths->origins) + direct_table_memory(&paths->slow);
}

/* A large reply can lower the figure, but only a small one can set it. */
void paths_note_latency(struct paths *paths, const struct delivery *delivery)
{
    int64_t took_ms = delivery->ended_ms - delivery->began_ms;
    struct latency *latency = direct_table_get(&paths->origins, delivery->origin);
    if (delivery->bytes <= SMALL_BYTES && (!latency || delivery->ended_ms >= latency->until_ms)) {
        latency = direct_table_replace(&paths->origins, delivery->origin);
        latency->until_ms = delivery->ended_ms + LATENCY_MEMORY_MS;
        latency->least_ms = took_ms;
    } else if (latency) {
        latency->least_ms = MIN_OF(latency->least_ms, took_ms);
    }
}

bool paths_judge(struct paths *paths, uint64_t path, uint64_t track, bool is_slow, int64_t now_ms)
{
    if (is_slow)
        *(struct slow_path *)direct_table_slot(&paths->slow, path) =
            (struct slow_path){path, track, now_ms + SLOW_MEMORY_MS};
    struct slow_path *slow = direct_table_get(&paths->slow, path);
    if (slow && !is_slow && slow->track == track)
        slow->until_ms = 0;
    return slow && now_ms < slow->until_ms;
}

void throughput_note(struct throughput *throughput, const struct paths *paths,
                     const struct delivery *delivery)
{
    const struct latency *latency = direct_table_get(&paths->origins, delivery->origin);
    int64_t until_ms = delivery->ended_ms;
    int64_t took_ms = until_ms - delivery->began_ms;
    int64_t from_ms = until_ms - MAX_OF(took_ms - (latency ? latency->least_ms : 0),
                                        took_ms / LEAST_BODY_DIVISOR);
    if (from_ms >= throughput->busy_until_ms)
        throughput->busy_from_ms = throughput->busy_until_ms = from_ms;
    /* Time that it shared with earlier transfers has been counted already. */
    int64_t added_ms = MAX_OF(until_ms - throughput->busy_until_ms, 0) +
                       MAX_OF(throughput->busy_from_ms - from_ms, 0);
    throughput->busy_from_ms = MIN_OF(throughput->busy_from_ms, from_ms);
    throughput->busy_until_ms = MAX_OF(throughput->busy_until_ms, until_ms);
    throughput->bytes = throughput->bytes * KEPT_WEIGHT + (float)delivery->bytes;
    throughput->busy_ms = throughput->busy_ms * KEPT_WEIGHT + (float)added_ms;
}

double throughput_bits_per_s(const struct throughput *throughput)
{
    return 8000.0 * throughput->bytes / MAX_OF(throughput->busy_ms, 1);
}
