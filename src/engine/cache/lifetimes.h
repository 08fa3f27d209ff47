/* Where a Squid's refresh_pattern lines cannot be read, learns from its hits how long it keeps the
 * files of one host and ending, whatever their headers say. */
#ifndef INKLING_ENGINE_CACHE_LIFETIMES_H
#define INKLING_ENGINE_CACHE_LIFETIMES_H

#include "base/event.h"

enum {
    LIFETIME_SLOTS = 1024
};

struct lifetime {
    uint32_t tag;
    uint32_t least_s;
    uint32_t seen_s;
};

/* A zeroed one knows nothing. A newer record takes an older one's slot. */
struct lifetimes {
    struct lifetime slots[LIFETIME_SLOTS];
    bool any;
};

/* Squid has served a copy of this age, though the headers make it stale. */
void lifetimes_note_stale_hit(struct lifetimes *lifetimes, struct span url, uint32_t age_s,
                              uint32_t now_s);

/* 0 if nothing is known. */
uint32_t lifetimes_least_s(const struct lifetimes *lifetimes, struct span url, uint32_t now_s);

#endif
