#include "engine/predict/published/miner.h"

#include "base/alloc.h"

#include <stdlib.h>

/* Effort is counted in looks at one object of one basket. */
enum {
    SLICE_EFFORT = 1 << 17,
    MOST_EFFORT = 1 << 27,
};

/* What is known of the object in one slot. */
struct tally {
    uint32_t object;
    uint32_t first_holder; /* where its part of `holders` begins */
    uint16_t total;        /* baskets that hold it */
    uint16_t count;        /* of those, the ones that hold the premise in hand */
};

enum phase {
    PHASE_COPY,   /* the cursor is a basket */
    PHASE_SELECT, /* an object slot */
    PHASE_INDEX,  /* a basket */
    PHASE_COUNT,  /* a holder of the first object of the premise in hand */
    PHASE_DONE,
};

struct miner {
    const struct model *model;
    const struct baskets *source;
    struct rulebook *book;
    uint32_t support; /* in baskets */

    struct basket *baskets; /* a copy, which loses its rare objects */
    uint32_t basket_count;
    struct tally *tallies;
    uint32_t tally_count;
    uint16_t *holders; /* for each frequent object, the baskets that hold it */
    uint32_t holder_count;

    enum phase phase;
    uint32_t cursor;
    size_t effort;

    uint32_t premise_slot;
    uint32_t matches;     /* baskets that hold the premise */
    uint32_t *companions; /* the objects that have reached the support in those */
    uint32_t companion_count;
};

size_t miner_memory(size_t baskets, size_t object_slots)
{
    return sizeof(struct miner) +
           baskets * (sizeof(struct basket) + VISIT_STEPS * sizeof(uint16_t)) +
           object_slots * (sizeof(struct tally) + sizeof(uint32_t));
}

struct miner *miner_new(const struct model *model, const struct baskets *baskets, size_t book_bytes)
{
    const struct settings *settings = model->settings;
    uint32_t by_share = (uint32_t)ceil(settings->predict_rule_support * baskets->count - 1e-9);
    struct miner *miner = alloc_zeroed(1, sizeof *miner);
    *miner = (struct miner){
        .model = model,
        .source = baskets,
        .book = rulebook_new(book_bytes, model->seed),
        .support = MAX_OF(by_share, settings->model_support),
        .baskets = alloc_resize(NULL, baskets->count, sizeof(struct basket)),
        .basket_count = baskets->count,
        .tallies = alloc_zeroed(model->objects.table.end, sizeof(struct tally)),
        .tally_count = model->objects.table.end,
        .holders = alloc_resize(NULL, baskets->count, VISIT_STEPS * sizeof(uint16_t)),
        .premise_slot = 1,
        .companions = alloc_resize(NULL, model->objects.table.end, sizeof(uint32_t)),
    };
    return miner;
}

void miner_free(struct miner *miner)
{
    if (!miner)
        return;
    rulebook_free(miner->book);
    free(miner->baskets);
    free(miner->tallies);
    free(miner->holders);
    free(miner->companions);
    free(miner);
}

static struct tally *tally_of(const struct miner *miner, uint32_t object)
{
    return &miner->tallies[object_slot(object)];
}

static void copy_basket(struct miner *miner, uint32_t index)
{
    const struct basket *original = &miner->source->items[index];
    struct basket *copy = &miner->baskets[index];
    copy->count = 0;
    for (size_t i = 0; i < original->count; i++) {
        uint32_t object = original->objects[i];
        if (object_slot(object) >= miner->tally_count ||
            !objects_has(&miner->model->objects, object))
            continue;
        struct tally *tally = tally_of(miner, object);
        /* The slot may have changed hands since an earlier slice. */
        if (tally->object && tally->object != object)
            continue;
        tally->object = object;
        tally->total++;
        copy->objects[copy->count++] = object;
    }
    miner->effort += VISIT_STEPS;
}

static void select_object(struct miner *miner, uint32_t slot)
{
    struct tally *tally = &miner->tallies[slot];
    miner->effort++;
    if (tally->total < miner->support)
        return;
    /* This is the end of its part, which index_basket() fills backward. */
    tally->first_holder = miner->holder_count += tally->total;
    rulebook_add_premise(miner->book, &tally->object, 1);
    miner->effort += VISIT_STEPS;
}

static void index_basket(struct miner *miner, uint32_t index)
{
    struct basket *basket = &miner->baskets[index];
    uint32_t kept = 0;
    for (size_t i = 0; i < basket->count; i++) {
        struct tally *tally = tally_of(miner, basket->objects[i]);
        if (tally->total >= miner->support) {
            miner->holders[--tally->first_holder] = (uint16_t)index;
            basket->objects[kept++] = basket->objects[i];
        }
    }
    basket->count = kept;
    miner->effort += VISIT_STEPS;
}

static void count_basket(struct miner *miner, const struct premise *premise,
                         const struct basket *basket)
{
    miner->effort += basket->count;
    for (size_t i = 1; i < premise->size; i++)
        if (!basket_has(basket, premise->objects[i]))
            return;
    miner->matches++;
    for (size_t i = 0; i < basket->count; i++)
        if (++tally_of(miner, basket->objects[i])->count == miner->support)
            miner->companions[miner->companion_count++] = basket->objects[i];
}

static void clear_basket(struct miner *miner, const struct basket *basket)
{
    miner->effort += basket->count;
    for (size_t i = 0; i < basket->count; i++)
        tally_of(miner, basket->objects[i])->count = 0;
}

static float confidence_in(const struct miner *miner, uint32_t object)
{
    return (float)tally_of(miner, object)->count / (float)miner->matches;
}

/* Zeroes the counts of the objects that a part of the premise predicts at least as well. */
static void discount_known(struct miner *miner, const struct premise *premise)
{
    for (unsigned mask = 1; mask < (1U << premise->size) - 1; mask++) {
        uint32_t objects[PREMISE_MOST_OBJECTS];
        size_t size = 0;
        for (size_t i = 0; i < premise->size; i++)
            if (mask >> i & 1)
                objects[size++] = premise->objects[i];
        const struct premise *part = rulebook_find(miner->book, objects, size);
        for (size_t i = 0; part && i < part->rule_count; i++, miner->effort++) {
            const struct prospect *rule = &miner->book->rules[part->first_rule + i];
            if (rule->odds >= confidence_in(miner, rule->object))
                tally_of(miner, rule->object)->count = 0;
        }
    }
}

/* A premise lists its objects from the rarest up, so that each set is reached once, and its first
 * object has the fewest holders. */
static bool is_rarer(const struct tally *one, const struct tally *other)
{
    return one->total != other->total ? one->total < other->total : one < other;
}

static void extend_premise(struct miner *miner, const struct premise *premise)
{
    if (premise->size == PREMISE_MOST_OBJECTS)
        return;
    uint32_t objects[PREMISE_MOST_OBJECTS];
    memcpy(objects, premise->objects, sizeof objects);
    const struct tally *last = tally_of(miner, objects[premise->size - 1]);
    for (size_t i = 0; i < miner->companion_count; i++) {
        objects[premise->size] = miner->companions[i];
        const struct tally *tally = tally_of(miner, miner->companions[i]);
        /* An object that always comes with the premise would tell nothing more. */
        if (tally->count < miner->matches && is_rarer(last, tally))
            rulebook_add_premise(miner->book, objects, premise->size + 1);
    }
}

static void write_rules(struct miner *miner, struct premise *premise)
{
    discount_known(miner, premise);
    for (size_t i = 0; i < premise->size; i++)
        tally_of(miner, premise->objects[i])->count = 0;
    for (size_t i = 0; i < miner->companion_count; i++) {
        struct prospect rule = {miner->companions[i], confidence_in(miner, miner->companions[i])};
        if (rule.odds > 0 && rule.odds + 1e-6 >= miner->model->settings->model_confidence)
            rulebook_add_rule(miner->book, premise, rule);
    }
}

/* Goes twice through the holders of the premise in hand: to count, and then to clear the counts.
 * False when no premise is left. */
static bool work_on_premise(struct miner *miner)
{
    struct premise *premise = table_peek(&miner->book->premises, miner->premise_slot);
    if (!premise || miner->effort >= MOST_EFFORT)
        return false;
    const struct tally *first = tally_of(miner, premise->objects[0]);
    const uint16_t *holders = miner->holders + first->first_holder;
    uint32_t at = miner->cursor++;
    if (at < first->total) {
        count_basket(miner, premise, &miner->baskets[holders[at]]);
    } else if (at == first->total) {
        extend_premise(miner, premise);
        write_rules(miner, premise);
        miner->effort += (size_t)miner->companion_count * PREMISE_MOST_OBJECTS + VISIT_STEPS;
    } else if (at <= 2U * first->total) {
        clear_basket(miner, &miner->baskets[holders[at - first->total - 1]]);
    } else {
        miner->premise_slot++;
        miner->cursor = miner->matches = miner->companion_count = 0;
    }
    return true;
}

/* Does the least piece of work. False if the phase had none left. */
static bool advance(struct miner *miner)
{
    if (miner->phase == PHASE_COUNT)
        return work_on_premise(miner);
    if (miner->cursor == (miner->phase == PHASE_SELECT ? miner->tally_count : miner->basket_count))
        return false;
    if (miner->phase == PHASE_COPY)
        copy_basket(miner, miner->cursor);
    else if (miner->phase == PHASE_SELECT)
        select_object(miner, miner->cursor);
    else
        index_basket(miner, miner->cursor);
    miner->cursor++;
    return true;
}

struct rulebook *miner_step(struct miner *miner)
{
    for (size_t until = miner->effort + SLICE_EFFORT; miner->phase != PHASE_DONE;) {
        if (miner->effort >= until)
            return NULL;
        if (!advance(miner)) {
            miner->phase++;
            miner->cursor = 0;
        }
    }
    struct rulebook *book = miner->book;
    miner->book = NULL;
    return book;
}
