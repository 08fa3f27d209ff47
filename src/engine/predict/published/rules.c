/* Association rules: when the latest request completes the left side of a rule among the visit's
 * steps, the rule's right side. */
#include "base/alloc.h"
#include "engine/predict/published/miner.h"

#include <stdlib.h>

enum {
    BASKETS_DIVISOR = 32, /* shares of model.memory */
    BOOK_DIVISOR = 64,
    BOOK_MOST_BYTES = 4 << 20,
    NEWS_DIVISOR = 8, /* mining waits until this share of the baskets is new */
};

struct rules {
    struct baskets baskets;
    struct rulebook *book; /* NULL until the first mining ends */
    struct miner *miner;   /* NULL between minings */
    size_t book_bytes;
    uint64_t filed_when_mined;
    int64_t next_mining_ms;
};

static void *create(struct model *model)
{
    uint64_t memory = model->settings->model_memory;
    struct rules *rules = alloc_zeroed(1, sizeof *rules);
    rules->baskets.most =
        (uint32_t)MIN_OF(memory / BASKETS_DIVISOR / sizeof(struct basket), MINER_MOST_BASKETS);
    rules->book_bytes = MIN_OF(memory / BOOK_DIVISOR, BOOK_MOST_BYTES);
    rules->next_mining_ms = INT64_MIN;
    return rules;
}

static void destroy(void *state)
{
    struct rules *rules = state;
    baskets_free(&rules->baskets);
    rulebook_free(rules->book);
    miner_free(rules->miner);
    free(rules);
}

/* All of it is set aside from the start: the model's tables cannot shrink to make room later. */
static size_t memory(const void *state, const struct model *model)
{
    const struct rules *rules = state;
    return rules->baskets.most * sizeof(struct basket) + 2 * rules->book_bytes +
           miner_memory(rules->baskets.most, model->objects.table.end);
}

static void end_visit(void *state, struct visit *visit)
{
    struct rules *rules = state;
    baskets_file(&rules->baskets, visit);
}

static void learn(void *state, struct model *model, struct visit *visit)
{
    (void)model;
    if (visit->fresh_count == VISIT_STEPS)
        end_visit(state, visit);
}

static bool work(void *state, struct model *model)
{
    struct rules *rules = state;
    if (!rules->miner) {
        uint64_t news = rules->baskets.filed - rules->filed_when_mined;
        if (!news || news * NEWS_DIVISOR < rules->baskets.count ||
            model->now_ms < rules->next_mining_ms)
            return false;
        rules->filed_when_mined = rules->baskets.filed;
        rules->next_mining_ms = model->now_ms + model->settings->model_recluster_every;
        rules->miner = miner_new(model, &rules->baskets, rules->book_bytes);
    }
    struct rulebook *book = miner_step(rules->miner);
    if (!book)
        return true;
    rulebook_free(rules->book);
    rules->book = book;
    miner_free(rules->miner);
    rules->miner = NULL;
    return false;
}

/* False if the set is not in the book, and so is part of no larger premise that matters. */
static bool apply(const struct rulebook *book, const uint32_t *objects, size_t size,
                  struct shortlist *list)
{
    const struct premise *premise = rulebook_find(book, objects, size);
    for (size_t i = 0; premise && i < premise->rule_count; i++) {
        const struct prospect *rule = &book->rules[premise->first_rule + i];
        shortlist_add(list, rule->object, rule->odds);
    }
    return premise != NULL;
}

static void predict(void *state, struct model *model, struct visit *visit,
                    const struct offers *offers)
{
    const struct rules *rules = state;
    uint32_t set[PREMISE_MOST_OBJECTS] = {visit->steps[0].object};
    struct shortlist list;
    shortlist_init(&list, model, visit, SHORTLIST_MOST);
    if (!rules->book || !apply(rules->book, set, 1, &list))
        return;

    struct basket partners = {0}; /* the steps that make a premise with the latest */
    for (size_t back = 1; back < visit->step_count; back++) {
        set[1] = visit->steps[back].object;
        if (basket_has(&partners, set[1]) || !apply(rules->book, set, 2, &list))
            continue;
        for (size_t i = 0; i < partners.count; i++) {
            set[2] = partners.objects[i];
            apply(rules->book, set, 3, &list);
        }
        partners.objects[partners.count++] = set[1];
    }
    shortlist_offer(&list, offers);
}

const struct predictor predictor_rules = {
    .create = create,
    .destroy = destroy,
    .learn = learn,
    .predict = predict,
    .end_visit = end_visit,
    .work = work,
    .memory = memory,
};
