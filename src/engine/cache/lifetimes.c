#include "engine/cache/lifetimes.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"

enum {
    MEMORY_S = 86400,
    LEAST_S = 60, /* refresh_pattern counts in minutes */
};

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
    uint64_t key = key_of(url);
    uint32_t least_s = (age_s / LEAST_S + 1) * LEAST_S;
    uint32_t known_s = lifetimes_least_s(lifetimes, url, now_s);
    lifetimes->slots[key % LIFETIME_SLOTS] =
        (struct lifetime){(uint32_t)(key >> 32), MAX_OF(least_s, known_s), now_s};
    lifetimes->any = true;
}

uint32_t lifetimes_least_s(const struct lifetimes *lifetimes, struct span url, uint32_t now_s)
{
    if (!lifetimes->any)
        return 0;
    uint64_t key = key_of(url);
    const struct lifetime *slot = &lifetimes->slots[key % LIFETIME_SLOTS];
    return slot->tag == key >> 32 && now_s - slot->seen_s < MEMORY_S ? slot->least_s : 0;
}
