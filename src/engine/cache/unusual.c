#include "engine/cache/unusual.h"

enum {
    UNUSUAL_SLOTS = 4096 /* a record need only last from a request to its reply */
};

struct unusual_request {
    uint32_t tag;
    uint32_t headers;
};

void unusual_init(struct unusual *unusual)
{
    *unusual =
        (struct unusual){.table = DIRECT_TABLE_OF(struct unusual_request, tag, UNUSUAL_SLOTS)};
}

void unusual_free(struct unusual *unusual)
{
    direct_table_free(&unusual->table);
}

size_t unusual_memory(const struct unusual *unusual)
{
    return direct_table_memory(&unusual->table);
}

uint32_t unusual_headers(const struct unusual *unusual, uint64_t key)
{
    const struct unusual_request *request = direct_table_get(&unusual->table, key);
    return request ? request->headers : 0;
}

void unusual_note(struct unusual *unusual, uint64_t key, uint32_t headers)
{
    struct unusual_request *request = direct_table_obtain(&unusual->table, key);
    request->headers |= headers;
}
