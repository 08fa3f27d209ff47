/* Hints that memory will soon be read, so that the waits for several places overlap. */
#ifndef INKLING_BASE_WARM_H
#define INKLING_BASE_WARM_H

#include <stddef.h>

static inline void warm_line(const void *address)
{
    __builtin_prefetch(address);
    /* Without this, gcc finds that a function which only hints has no effect, and drops its calls.
     */
    __asm__ volatile("");
}

/* A small record may lie across two cache lines. */
static inline void warm_both_ends(const void *record, size_t size)
{
    warm_line(record);
    warm_line((const char *)record + size - 1);
}

#endif
