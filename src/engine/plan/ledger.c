#include "engine/plan/ledger.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

/* Shares of model.memory. */
enum {
    DECISIONS_DIVISOR = 1024,
    LANDED_DIVISOR = 32,
};

void ledger_init(struct ledger *ledger, const struct model *model, const struct settings *settings,
                 struct counters *counters)
{
    size_t memory = settings->model_memory;
    *ledger = (struct ledger){
        .model = model,
        .counters = counters,
        .most_landed =
            MIN_OF(memory / LANDED_DIVISOR / sizeof(struct prefetch), TABLE_MOST_RECORDS),
        .decisions.count = memory / DECISIONS_DIVISOR / sizeof(struct decision),
    };
    ledger->decisions.items = alloc_zeroed(ledger->decisions.count, sizeof(struct decision));
    table_init(&ledger->sent, sizeof(struct prefetch));
    table_init(&ledger->landed, sizeof(struct prefetch));
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->decisions.items);
    table_free(&ledger->sent);
    table_free(&ledger->landed);
}

size_t ledger_memory(const struct ledger *ledger)
{
    return table_memory(&ledger->sent) + table_memory(&ledger->landed) +
           ledger->decisions.count * sizeof(struct decision);
}

void ledger_count(struct ledger *ledger, uint32_t object, enum counter counter)
{
    counter_add(ledger->counters, counter, 1);
    decisions_note(&ledger->decisions, ledger->model, object, counter);
}

static uint32_t add(struct table *table, const struct prefetch *prefetch)
{
    uint64_t key = hash_mix(prefetch->offer.object);
    uint32_t slot = table_add(table, key);
    struct prefetch *added = table_at(table, slot);
    *added = *prefetch;
    added->key = key;
    return slot;
}

uint32_t ledger_add_sent(struct ledger *ledger, const struct prefetch *prefetch)
{
    return add(&ledger->sent, prefetch);
}

struct prefetch ledger_take_sent(struct ledger *ledger, uint32_t ticket)
{
    struct prefetch prefetch = *(struct prefetch *)table_at(&ledger->sent, ticket);
    table_remove(&ledger->sent, ticket);
    return prefetch;
}

struct prefetch *ledger_in_the_way(const struct ledger *ledger, uint32_t object)
{
    struct prefetch *earlier = ledger_find(&ledger->landed, object);
    return !earlier && ledger->landed.count >= ledger->most_landed
               ? LIST_ITEM(ledger->by_landing.first, struct prefetch, listed)
               : earlier;
}

struct prefetch *ledger_add_landed(struct ledger *ledger, const struct prefetch *prefetch)
{
    struct prefetch *added = table_at(&ledger->landed, add(&ledger->landed, prefetch));
    list_append(&ledger->by_landing, &added->listed);
    ledger->imagined_count += added->imagined;
    return added;
}

void ledger_remove_landed(struct ledger *ledger, struct prefetch *prefetch)
{
    ledger->imagined_count -= prefetch->imagined;
    list_remove(&ledger->by_landing, &prefetch->listed);
    table_remove(&ledger->landed, table_find(&ledger->landed, prefetch->key));
}

struct prefetch *ledger_find(const struct table *table, uint32_t object)
{
    return table->count ? table_get(table, hash_mix(object)) : NULL;
}

bool ledger_is_sent(const struct ledger *ledger, uint32_t object)
{
    if (ledger_find(&ledger->sent, object))
        return true;
    const struct prefetch *landed =
        ledger->imagined_count ? ledger_find(&ledger->landed, object) : NULL;
    return landed && landed->imagined;
}

size_t ledger_open_count(const struct ledger *ledger)
{
    return ledger->sent.count + ledger->landed.count - ledger->imagined_count;
}
