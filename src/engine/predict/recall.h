/* When a visit asked for an object, as far as a fixed table can hold it: a newer entry overwrites
 * an older one. Each stretch of a visit has entries of its own, since a crowd asks for the same
 * object again and again. It outlasts visits, and holds only hashes. */
#ifndef INKLING_ENGINE_PREDICT_RECALL_H
#define INKLING_ENGINE_PREDICT_RECALL_H

#include "base/hash.h"
#include "engine/model/visits.h"

enum {
    RECALL_STRETCH_STEPS = 4
};

struct recollection {
    uint32_t tag;
    uint32_t time_ds; /* the low bits of the time, in tenths of a second */
    uint32_t step;    /* the visit's length then */
};

struct recall {
    struct recollection *items; /* the owner allocates and frees them */
    size_t count;
};

/* Stands for the visit and the object. */
static inline uint64_t recall_pair(const struct visit *visit, uint32_t object)
{
    return hash_mix(visit->place + object);
}

static inline uint64_t recall_mark(uint64_t pair, uint32_t step)
{
    return hash_mix(pair + step / RECALL_STRETCH_STEPS);
}

static inline uint64_t recall_latest_mark(const struct visit *visit)
{
    return recall_mark(recall_pair(visit, visit->steps[0].object), visit->length);
}

static inline struct recollection *recall_place(const struct recall *recall, uint64_t mark)
{
    return &recall->items[(mark & UINT32_MAX) * recall->count >> 32];
}

/* Hints at a coming look-up, which would otherwise nearly always wait for memory. */
static inline void recall_warm(const struct recall *recall, uint64_t mark)
{
    warm_line(recall_place(recall, mark));
}

static inline void recall_note(struct recall *recall, const struct visit *visit, int64_t now_ms)
{
    uint64_t mark = recall_latest_mark(visit);
    *recall_place(recall, mark) =
        (struct recollection){(uint32_t)(mark >> 32), (uint32_t)(now_ms / 100), visit->length};
}

/* NULL if it is not remembered. */
static inline const struct recollection *recall_find(const struct recall *recall, uint64_t mark)
{
    const struct recollection *found = recall_place(recall, mark);
    return found->tag == mark >> 32 ? found : NULL;
}

/* How long after `time_ms` the request came; negative if before. */
static inline int64_t recollection_delay_ms(const struct recollection *found, int64_t time_ms)
{
    return (int32_t)(found->time_ds - (uint32_t)(time_ms / 100)) * 100LL;
}

#endif
