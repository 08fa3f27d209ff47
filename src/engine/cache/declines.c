#include "engine/cache/declines.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <math.h>

enum {
    FIRST_BAR_S = 60,
    FIRST_REFUSED_S = 600,
    MOST_DOUBLINGS = 6,
    MEMORY_S = 86400,
    SMALL_BYTES = 256 << 10, /* which every store takes */
};

enum scope {
    SCOPE_URL,
    SCOPE_HOST_AND_SIZE,
    SCOPE_SIZE,
    SCOPE_REPLACED_VARIANTS,
    SCOPE_COUNT,
};

static const uint8_t losses_to_bar[SCOPE_COUNT] = {2, 3, 7, 2};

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
    for (enum scope scope = 0; scope < scope_end(subject); scope++) {
        uint64_t key = key_of(subject, scope);
        struct decline *slot = &declines->slots[key % DECLINE_SLOTS];
        if (slot->tag == key >> 32)
            *slot = (struct decline){0};
    }
}

static void strike(struct declines *declines, uint64_t key, int strikes_to_bar,
                   uint32_t first_bar_s, uint32_t now_s)
{
    struct decline *slot = &declines->slots[key % DECLINE_SLOTS];
    if (slot->tag != key >> 32 || now_s > slot->until_s + MEMORY_S)
        *slot = (struct decline){.tag = (uint32_t)(key >> 32)};
    /* What was under way when a bar began does not lengthen it. */
    if (now_s < slot->until_s)
        return;
    slot->count = (uint8_t)MIN_OF(slot->count + 1, strikes_to_bar + MOST_DOUBLINGS);
    int doublings = slot->count - strikes_to_bar;
    slot->until_s = now_s + (doublings < 0 ? 0 : first_bar_s << doublings);
}

void declines_note_lost(struct declines *declines, struct decline_subject subject, uint32_t now_s)
{
    /* Until Squid has shown that it can replace a variant, that is the likely cause. */
    bool unproven = subject.replaces_variant && !declines->replaces_variants;
    for (enum scope scope = unproven ? SCOPE_REPLACED_VARIANTS : 0; scope < scope_end(subject);
         scope++)
        strike(declines, key_of(subject, scope), losses_to_bar[scope], FIRST_BAR_S, now_s);
}

static uint64_t refusal_key(uint32_t object)
{
    return hash_mix(~(uint64_t)object);
}

void declines_note_refused(struct declines *declines, uint32_t object, uint32_t now_s)
{
    strike(declines, refusal_key(object), 1, FIRST_REFUSED_S, now_s);
}

bool declines_is_refused(const struct declines *declines, uint32_t object, uint32_t now_s)
{
    uint64_t key = refusal_key(object);
    const struct decline *slot = &declines->slots[key % DECLINE_SLOTS];
    return slot->tag == key >> 32 && now_s < slot->until_s;
}

enum decline_verdict declines_judge(const struct declines *declines, struct decline_subject subject,
                                    uint32_t now_s)
{
    bool doubtful = subject.size > MAX_OF(declines->largest_kept, SMALL_BYTES) ||
                    (subject.replaces_variant && !declines->replaces_variants);
    for (enum scope scope = 0; scope < scope_end(subject); scope++) {
        uint64_t key = key_of(subject, scope);
        const struct decline *slot = &declines->slots[key % DECLINE_SLOTS];
        if (slot->tag != key >> 32)
            continue;
        if (now_s < slot->until_s)
            return DECLINE_BARRED;
        doubtful = true;
    }
    return doubtful ? DECLINE_DOUBTFUL : DECLINE_NONE;
}
