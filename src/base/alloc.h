/* Allocation that cannot fail: out of memory ends the process, and systemd restarts it.
 * Everything that grows is bounded, so this is a fault of the machine and not of input. */
#ifndef INKLING_BASE_ALLOC_H
#define INKLING_BASE_ALLOC_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN_OF(a, b) ((a) < (b) ? (a) : (b))
#define MAX_OF(a, b) ((a) > (b) ? (a) : (b))

/* The caller frees each result with free(). */
void *alloc_zeroed(size_t count, size_t size) __attribute__((returns_nonnull));
void *alloc_resize(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
char *alloc_string(const char *text) __attribute__((returns_nonnull));

/* Zeroed pages straight from the system, each resident only once it is touched. The caller frees
 * them with munmap(). */
void *alloc_pages(size_t size) __attribute__((returns_nonnull));

/* Grows an array to hold at least `needed` items, zeroing the new ones. */
void *alloc_grow(void *items, size_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));

/* What a block of `size` bytes costs with the allocator's header and rounding. */
static inline size_t alloc_cost(size_t size)
{
    return size ? MAX_OF((size + 23) & ~(size_t)15, 32) : 0;
}

#endif
