#include "engine/cache/lifetimes.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"

enum {
    LIFETIME_SLOTS = 1024, /* few hosts have such a rule, and the next hit restores a record */
    MEMORY_S = 86400,      /* so that a rule that was removed is forgotten */
    LEAST_S = 60,          /* refresh_pattern counts in minutes */
};

struct lifetime {
    uint32_t tag;
    uint32_t least_s;
    uint32_t seen_s;
};

void lifetimes_init(struct lifetimes *lifetimes)
{
    *lifetimes = (struct lifetimes){.table = DIRECT_TABLE_OF(struct lifetime, tag, LIFETIME_SLOTS)};
}

void lifetimes_free(struct lifetimes *lifetimes)
{
    direct_table_free(&lifetimes->table);
}

size_t lifetimes_memory(const struct lifetimes *lifetimes)
{
    return direct_table_memory(&lifetimes->table);
}

static uint64_t key_of(struct span text)
{
    struct url url = {0};
    url_parse(text, &url);
    bool has_query = span_has(url.path, '?');
    struct span path = span_cut(&url.path, '?');
    size_t at = path.length;
    while (at && path.data[at - 1] != '.' && path.data[at - 1] != '/')
        at--;
    struct span ending = at && path.data[at - 1] == '.' ? span_after(path, at) : SPAN("");
    return hash_span(ending, hash_span(url.host, has_query));
}

void lifetimes_note_stale_hit(struct lifetimes *lifetimes, struct span url, uint32_t age_s,
                              uint32_t now_s)
{
    uint32_t least_s = (age_s / LEAST_S + 1) * LEAST_S;
    uint32_t known_s = lifetimes_least_s(lifetimes, url, now_s);
    struct lifetime *lifetime = direct_table_obtain(&lifetimes->table, key_of(url));
    lifetime->least_s = MAX_OF(least_s, known_s);
    lifetime->seen_s = now_s;
}

uint32_t lifetimes_least_s(const struct lifetimes *lifetimes, struct span url, uint32_t now_s)
{
    /* Most Squids never show one, and then no URL need be parsed. */
    if (!lifetimes_memory(lifetimes))
        return 0;
    const struct lifetime *lifetime = direct_table_get(&lifetimes->table, key_of(url));
    return lifetime && now_s - lifetime->seen_s < MEMORY_S ? lifetime->least_s : 0;
}
