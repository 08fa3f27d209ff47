#include "engine/cache/declines.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "base/hash.h"

#include <math.h>

enum {
    DECLINE_SLOTS = 2048,    /* a record that is lost costs only a few more prefetches */
    FIRST_BAR_S = 60,        /* a store that was full or rebuilding may soon keep things again */
    LONGEST_BAR_S = 3840,    /* about an hour, so that a new configuration is noticed */
    MEMORY_S = 86400,        /* an object that is wanted daily keeps its strikes */
    SMALL_BYTES = 256 << 10, /* which every store takes */
};

enum scope {
    SCOPE_URL,
    SCOPE_HOST_AND_SIZE,
    SCOPE_SIZE,
    SCOPE_REPLACED_VARIANTS,
    SCOPE_COUNT,
};

struct decline {
    uint32_t tag;
    uint32_t until_s;
    uint32_t strikes;
};

/* The more that a bar would cover, the more losses it takes. */
static const uint8_t losses_to_bar[SCOPE_COUNT] = {2, 3, 7, 2};

/* Refusals are mostly policy, which seldom changes: from 10 minutes to about 10 hours. */
static const struct backoff refusal_backoff_s = {.threshold = 1, .first = 600, .longest = 38400};

void declines_init(struct declines *declines)
{
    *declines = (struct declines){.table = DIRECT_TABLE_OF(struct decline, tag, DECLINE_SLOTS)};
}

void declines_free(struct declines *declines)
{
    direct_table_free(&declines->table);
}

size_t declines_memory(const struct declines *declines)
{
    return direct_table_memory(&declines->table);
}

static enum scope scope_end(struct decline_subject subject)
{
    return subject.replaces_variant ? SCOPE_COUNT : SCOPE_REPLACED_VARIANTS;
}

static uint64_t key_of(struct decline_subject subject, enum scope scope)
{
    if (scope == SCOPE_REPLACED_VARIANTS)
        return hash_mix(UINT8_MAX);
    /* Limits are mostly powers of two. */
    uint64_t class = (uint64_t)ilogb((double)subject.size + 1);
    return hash_mix(scope == SCOPE_URL    ? (uint64_t)subject.object << 8
                    : scope == SCOPE_SIZE ? class + 1
                                          : subject.host + class);
}

void declines_note_kept(struct declines *declines, struct decline_subject subject)
{
    declines->largest_kept = MAX_OF(declines->largest_kept, subject.size);
    declines->replaces_variants |= subject.replaces_variant;
    for (enum scope scope = 0; scope < scope_end(subject); scope++)
        direct_table_remove(&declines->table, key_of(subject, scope));
}

static void strike(struct declines *declines, uint64_t key, struct backoff backoff_s,
                   uint32_t now_s)
{
    struct decline *decline = direct_table_get(&declines->table, key);
    if (!decline || now_s > decline->until_s + MEMORY_S)
        decline = direct_table_replace(&declines->table, key);
    /* What was under way when a bar began does not lengthen it. */
    if (now_s >= decline->until_s)
        decline->until_s = now_s + backoff_wait(backoff_s, ++decline->strikes);
}

void declines_note_lost(struct declines *declines, struct decline_subject subject, uint32_t now_s)
{
    /* Until Squid has shown that it can replace a variant, that is the likely cause. */
    bool unproven = subject.replaces_variant && !declines->replaces_variants;
    for (enum scope scope = unproven ? SCOPE_REPLACED_VARIANTS : 0; scope < scope_end(subject);
         scope++)
        strike(declines, key_of(subject, scope),
               (struct backoff){losses_to_bar[scope], FIRST_BAR_S, LONGEST_BAR_S}, now_s);
}

static uint64_t refusal_key(uint32_t object)
{
    return hash_mix(~(uint64_t)object);
}

void declines_note_refused(struct declines *declines, uint32_t object, uint32_t now_s)
{
    strike(declines, refusal_key(object), refusal_backoff_s, now_s);
}

bool declines_is_refused(const struct declines *declines, uint32_t object, uint32_t now_s)
{
    const struct decline *decline = direct_table_get(&declines->table, refusal_key(object));
    return decline && now_s < decline->until_s;
}

enum decline_verdict declines_judge(const struct declines *declines, struct decline_subject subject,
                                    uint32_t now_s)
{
    bool doubtful = subject.size > MAX_OF(declines->largest_kept, SMALL_BYTES) ||
                    (subject.replaces_variant && !declines->replaces_variants);
    for (enum scope scope = 0; scope < scope_end(subject); scope++) {
        const struct decline *decline = direct_table_get(&declines->table, key_of(subject, scope));
        if (!decline)
            continue;
        if (now_s < decline->until_s)
            return DECLINE_BARRED;
        doubtful = true;
    }
    return doubtful ? DECLINE_DOUBTFUL : DECLINE_NONE;
}
