#include "engine/predict/published/baskets.h"

#include "base/alloc.h"

#include <stdlib.h>

enum {
    FIRST_CAPACITY = 256
};

void baskets_free(struct baskets *baskets)
{
    free(baskets->items);
}

void baskets_file(struct baskets *baskets, struct visit *visit)
{
    if (!visit->fresh_count)
        return;
    if (baskets->count < baskets->most && baskets->count++ == baskets->capacity) {
        baskets->capacity = MIN_OF(MAX_OF(baskets->capacity * 2, FIRST_CAPACITY), baskets->most);
        baskets->items = alloc_resize(baskets->items, baskets->capacity, sizeof(struct basket));
    }
    struct basket *basket = &baskets->items[baskets->filed++ % baskets->most];
    basket->count = 0;
    for (size_t back = 0; back < visit->fresh_count; back++)
        if (!basket_has(basket, visit->steps[back].object))
            basket->objects[basket->count++] = visit->steps[back].object;
    visit->fresh_count = 0;
}
