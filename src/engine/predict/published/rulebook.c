#include "engine/predict/published/rulebook.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

/* Half of the space is for premises and half for rules, so that neither crowds the other out. */
static size_t most_rules(const struct rulebook *book)
{
    return book->most_bytes / 2 / sizeof *book->rules;
}

static size_t most_premises(const struct rulebook *book)
{
    const size_t most_buckets_each = 3;
    return book->most_bytes / 2 / (sizeof(struct premise) + most_buckets_each * sizeof(uint32_t));
}

struct rulebook *rulebook_new(size_t most_bytes, uint64_t seed)
{
    struct rulebook *book = alloc_zeroed(1, sizeof *book);
    book->most_bytes = most_bytes;
    book->seed = seed;
    book->rules = alloc_resize(NULL, most_rules(book), sizeof *book->rules);
    table_init(&book->premises, sizeof(struct premise));
    return book;
}

void rulebook_free(struct rulebook *book)
{
    if (!book)
        return;
    table_free(&book->premises);
    free(book->rules);
    free(book);
}

static uint64_t key_of(const struct rulebook *book, const uint32_t *objects, size_t size)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += hash_mix(book->seed + objects[i]);
    return sum;
}

const struct premise *rulebook_find(const struct rulebook *book, const uint32_t *objects,
                                    size_t size)
{
    return table_get(&book->premises, key_of(book, objects, size));
}

void rulebook_add_premise(struct rulebook *book, const uint32_t *objects, size_t size)
{
    if (book->premises.count >= most_premises(book))
        return;
    struct premise *premise = table_obtain(&book->premises, key_of(book, objects, size));
    memcpy(premise->objects, objects, size * sizeof *objects);
    premise->size = (uint32_t)size;
}

void rulebook_add_rule(struct rulebook *book, struct premise *premise, struct prospect rule)
{
    if (book->rule_count >= most_rules(book))
        return;
    if (!premise->rule_count++)
        premise->first_rule = book->rule_count;
    book->rules[book->rule_count++] = rule;
}
