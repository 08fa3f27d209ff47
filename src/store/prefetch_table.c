/* The prefetches that users may still come for. Without them, a restart would turn each into waste.
 * One that is under way is taken to have landed, since its bytes have left the budget. */
#include "store/format.h"

#include "base/alloc.h"

enum {
    FLAG_IMAGINED = 1 << 0,
    FLAG_TO_READ = 1 << 1,
    FLAG_LATE = 1 << 2,
};

#define MOST_BYTES (INT64_C(1) << 50)

static void save_prefetches(struct saving *saving)
{
    int64_t now_ms = saving->engine->model->now_ms;
    uint32_t cursor = 0;
    for (const struct request *open;
         (open = requests_next_open(saving->engine->requests, &cursor));) {
        const struct charge *charge = &open->charge;
        saving_put(saving, (union cell[]){{(int64_t)open->subject},
                                          {open->variant},
                                          {open->offer.source},
                                          {.r = open->offer.odds},
                                          {(int64_t)charge->bytes},
                                          {charge->payer},
                                          {charge->line},
                                          {charge->due_ms ? MAX_OF(charge->due_ms - now_ms, 1) : 0},
                                          {open->closes_ms - now_ms},
                                          {open->fetch_ms},
                                          {(charge->imagined ? FLAG_IMAGINED : 0) |
                                           (open->offer.to_read ? FLAG_TO_READ : 0) |
                                           (open->late ? FLAG_LATE : 0)}});
    }
}

/* Users went on without the daemon, so the time that it was down counts. */
static int64_t deadline_ms(const struct loading *loading, int64_t left_ms)
{
    left_ms =
        MIN_OF(MAX_OF(left_ms, 0), PATIENT_WAIT_MS) - MIN_OF(loading->downtime_s, INT32_MAX) * 1000;
    return loading->engine->model->now_ms + MAX_OF(left_ms, 1);
}

static bool is_below(int64_t value, int64_t end)
{
    return value >= 0 && value < end;
}

static void load_prefetches(struct loading *loading)
{
    for (const union cell *row; (row = loading_next(loading));) {
        if (!is_below(row[2].i, SOURCE_COUNT) || !is_below(row[4].i, MOST_BYTES) ||
            !is_below(row[5].i, PAYER_DEBT + 1) || !is_below(row[6].i, LINE_COUNT))
            continue;
        const struct objects *objects = &loading->engine->model->objects;
        uint64_t key = (uint64_t)row[0].i;
        uint32_t slot = table_find(&objects->table, key);
        struct request saved = {
            .kind = row[5].i == PAYER_OPERATOR ? KIND_MANUAL : KIND_PREFETCH,
            .subject = key,
            .offer = {.object = slot ? objects_id_at(objects, slot) : 0,
                      .source = (enum source)row[2].i,
                      .odds = (float)fmin(fmax(row[3].r, 0), 1),
                      .to_read = row[10].i & FLAG_TO_READ},
            .charge = {.bytes = (uint64_t)row[4].i,
                       .payer = (uint8_t)row[5].i,
                       .line = (uint8_t)row[6].i,
                       .due_ms = row[7].i ? deadline_ms(loading, row[7].i) : 0,
                       .imagined = row[10].i & FLAG_IMAGINED},
            .since_ms = INT32_MIN, /* long before any user's request */
            .closes_ms = deadline_ms(loading, row[8].i),
            .fetch_ms = (uint32_t)MIN_OF(MAX_OF(row[9].i, 0), INT32_MAX),
            .variant = (uint16_t)row[1].i,
            .late = row[10].i & FLAG_LATE,
        };
        requests_restore(loading->engine->requests, &saved);
    }
}

const struct saved_table saved_prefetches = {
    .name = "prefetches",
    .since = 3,
    .is_per_squid = true,
    .columns = {COLUMN(hash, INTEGER), COLUMN(variant, INTEGER), COLUMN(source, INTEGER),
                COLUMN(odds, REAL), COLUMN(bytes, INTEGER), COLUMN(payer, INTEGER),
                COLUMN(line, INTEGER), COLUMN(term_ms, INTEGER), COLUMN(wait_ms, INTEGER),
                COLUMN(fetch_ms, INTEGER), COLUMN(flags, INTEGER)},
    .save = save_prefetches,
    .load = load_prefetches,
};
