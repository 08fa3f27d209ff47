/* Where a Squid's refresh_pattern lines cannot be read, learns from its hits how long it keeps the
 * files of one host and ending, whatever their headers say. */
#ifndef INKLING_ENGINE_CACHE_LIFETIMES_H
#define INKLING_ENGINE_CACHE_LIFETIMES_H

#include "base/containers/direct_table.h"
#include "base/span.h"

struct lifetimes {
    struct direct_table table;
};

void lifetimes_init(struct lifetimes *lifetimes);
void lifetimes_free(struct lifetimes *lifetimes);
size_t lifetimes_memory(const struct lifetimes *lifetimes);

/* Squid has served a copy of this age, though the headers make it stale. */
void lifetimes_note_stale_hit(struct lifetimes *lifetimes, struct span url, uint32_t age_s,
                              uint32_t now_s);

/* 0 if nothing is known. */
uint32_t lifetimes_least_s(const struct lifetimes *lifetimes, struct span url, uint32_t now_s);

#endif
