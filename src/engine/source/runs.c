#include "engine/source/runs.h"

#include "base/alloc.h"

enum {
    SILENCE_MS = 300 * 1000, /* that ends a run */
    MOST_SEEDS = 1 << 15,
    PRIOR_STREAKS = 10, /* the weight of the prior */
    REMEMBERED_STREAKS = 500,
};

struct seed {
    uint64_t key;
    uint64_t number;
    uint64_t step; /* from the number before; 0 if it did not rise */
    int64_t seen_ms;
};

void runs_init(struct runs *runs, size_t most_bytes)
{
    *runs = (struct runs){
        .most = MIN_OF(most_bytes / 2 / sizeof(struct run) + 1, TABLE_MOST_RECORDS),
        .seeds = DIRECT_TABLE_OF(struct seed, key,
                                 MIN_OF(most_bytes / 2 / sizeof(struct seed) + 1, MOST_SEEDS)),
    };
    table_init(&runs->table, sizeof(struct run));
}

void runs_free(struct runs *runs)
{
    table_free(&runs->table);
    direct_table_free(&runs->seeds);
}

size_t runs_memory(const struct runs *runs)
{
    return table_memory(&runs->table) + direct_table_memory(&runs->seeds);
}

void streaks_learn(struct streaks *streaks, uint32_t length, bool continued)
{
    size_t class = MIN_OF(length, STREAK_CLASSES - 1);
    if (streaks->reached[class] >= REMEMBERED_STREAKS) {
        streaks->reached[class] /= 2;
        streaks->continued[class] /= 2;
    }
    streaks->reached[class]++;
    streaks->continued[class] += (float)continued;
}

float streaks_odds(const struct streaks *streaks, uint32_t length,
                   const float prior[STREAK_CLASSES])
{
    size_t class = MIN_OF(length, STREAK_CLASSES - 1);
    return (streaks->continued[class] + PRIOR_STREAKS * prior[class]) /
           (streaks->reached[class] + PRIOR_STREAKS);
}

float runs_odds(const struct runs *runs, uint32_t length)
{
    /* Two in a row are often chance. The longer a run, the likelier that a program makes it. */
    static const float prior[STREAK_CLASSES] = {0.3F, 0.75F, 0.8F, 0.85F, 0.9F, 0.9F, 0.9F, 0.95F};
    return streaks_odds(&runs->streaks, length - RUN_LEAST_LENGTH, prior);
}

void runs_drop(struct runs *runs, struct run *run)
{
    list_remove(&runs->by_activity, &run->listed);
    table_remove(&runs->table, table_find(&runs->table, run->key));
}

static void end_run(struct runs *runs, struct run *run)
{
    streaks_learn(&runs->streaks, run->length - RUN_LEAST_LENGTH, false);
    runs_drop(runs, run);
}

static struct run *oldest(const struct runs *runs)
{
    return LIST_ITEM(runs->by_activity.first, struct run, listed);
}

static struct run *continue_run(struct runs *runs, struct run *run, int64_t now_ms)
{
    streaks_learn(&runs->streaks, run->length - RUN_LEAST_LENGTH, true);
    run->pause_ms =
        pace_follow(run->pause_ms, (uint32_t)MIN_OF(now_ms - run->active_ms, SILENCE_MS));
    run->active_ms = now_ms;
    run->number += run->step;
    run->length += run->length < UINT32_MAX;
    list_move_to_end(&runs->by_activity, &run->listed);
    return run;
}

static struct run *begin_run(struct runs *runs, const struct seed *seed, int64_t pause_ms)
{
    if (runs->table.count >= runs->most)
        end_run(runs, oldest(runs));
    struct run *run = table_obtain(&runs->table, seed->key);
    run->number = seed->number;
    run->step = seed->step;
    run->active_ms = seed->seen_ms;
    run->pause_ms = (uint32_t)pause_ms;
    run->length = RUN_LEAST_LENGTH;
    list_append(&runs->by_activity, &run->listed);
    return run;
}

struct run *runs_note(struct runs *runs, uint64_t key, uint64_t number, int64_t now_ms)
{
    for (struct run *old; (old = oldest(runs)) && now_ms - old->active_ms >= SILENCE_MS;)
        end_run(runs, old);

    struct seed *seed = direct_table_slot(&runs->seeds, key);
    struct seed earlier = *seed;
    bool related = earlier.key == key && now_ms - earlier.seen_ms < SILENCE_MS;
    if (related && number == earlier.number)
        return NULL;
    *seed = (struct seed){key, number,
                          related && number > earlier.number ? number - earlier.number : 0, now_ms};

    struct run *run = table_get(&runs->table, key);
    if (run && number == run->number + run->step)
        return continue_run(runs, run, now_ms);
    if (run)
        end_run(runs, run);
    bool shown = seed->step == 1 || (seed->step && seed->step == earlier.step);
    return shown ? begin_run(runs, seed, now_ms - earlier.seen_ms) : NULL;
}
