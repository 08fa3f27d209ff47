/* Mines association rules from baskets, in slices. It takes the frequent left sides level by
 * level, as Apriori does, and counts each one's right sides in just the baskets that hold it. So
 * when the book fills up or the effort is spent, it is the longest rules that are missing.
 * A rule is left out if a part of its left side gives the same object at odds as good. */
#ifndef INKLING_ENGINE_PREDICT_PUBLISHED_MINER_H
#define INKLING_ENGINE_PREDICT_PUBLISHED_MINER_H

#include "engine/predict/published/baskets.h"
#include "engine/predict/published/rulebook.h"

/* Baskets are numbered and counted in 16 bits. */
enum {
    MINER_MOST_BASKETS = 32768
};

struct miner;

/* The model and the baskets must outlive the miner, and may change between its steps. */
struct miner *miner_new(const struct model *model, const struct baskets *baskets,
                        size_t book_bytes);
void miner_free(struct miner *miner);

/* Does a slice of the work. After the last it returns the book, which the caller then owns. */
struct rulebook *miner_step(struct miner *miner);

/* The most that a miner holds beside its book. */
size_t miner_memory(size_t baskets, size_t object_slots);

#endif
