#include "base/containers/arena.h"

#include "base/alloc.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    CHUNK_BYTES = 1 << 20,
    OWNER_BYTES = sizeof(uint32_t), /* before each block */
    FINE_BYTES = 64,                /* classes are four bytes apart up to here, then a quarter */
};

struct fit {
    size_t index;
    size_t stride;
};

static struct fit fit_of(size_t size)
{
    assert(size <= ARENA_MOST_BYTES);
    size_t last = size + OWNER_BYTES - 1;
    if (last < FINE_BYTES)
        return (struct fit){last / 4, (last | 3) + 1};
    size_t shift = (size_t)(29 - __builtin_clz((unsigned)last));
    return (struct fit){shift * 4 - 4 + (last >> shift), ((last >> shift) + 1) << shift};
}

static size_t round_up(size_t size, size_t power_of_two)
{
    return (size + power_of_two - 1) & ~(power_of_two - 1);
}

static char *address_of(const struct arena_class *class, size_t offset)
{
    return class->chunks[offset / CHUNK_BYTES] + offset % CHUNK_BYTES;
}

static void set_resident(struct arena *arena, struct arena_class *class, size_t bytes)
{
    size_t had = round_up(class->resident_bytes, CHUNK_BYTES) / CHUNK_BYTES;
    size_t needed = round_up(bytes, CHUNK_BYTES) / CHUNK_BYTES;
    if (needed > had) {
        class->chunks = alloc_grow(class->chunks, &class->chunk_capacity, needed, sizeof(char *));
        class->chunks[had] = alloc_pages(CHUNK_BYTES);
    }
    while (had > needed)
        munmap(class->chunks[--had], CHUNK_BYTES);
    if (bytes < class->resident_bytes && bytes % CHUNK_BYTES)
        madvise(address_of(class, bytes), CHUNK_BYTES - bytes % CHUNK_BYTES, MADV_DONTNEED);
    arena->bytes += bytes - class->resident_bytes;
    class->resident_bytes = bytes;
}

void arena_free(struct arena *arena)
{
    for (size_t i = 0; i < ARENA_CLASSES; i++) {
        set_resident(arena, &arena->classes[i], 0);
        free(arena->classes[i].chunks);
    }
    *arena = (struct arena){0};
}

size_t arena_room(size_t size)
{
    return fit_of(size).stride - OWNER_BYTES;
}

void *arena_add(struct arena *arena, size_t size, uint32_t owner)
{
    struct fit fit = fit_of(size);
    struct arena_class *class = &arena->classes[fit.index];
    if (class->used_bytes % CHUNK_BYTES + fit.stride > CHUNK_BYTES)
        class->used_bytes = round_up(class->used_bytes, CHUNK_BYTES);
    class->used_bytes += fit.stride;
    if (class->used_bytes > class->resident_bytes)
        set_resident(arena, class, round_up(class->used_bytes, (size_t)getpagesize()));
    char *start = address_of(class, class->used_bytes - fit.stride);
    memcpy(start, &owner, OWNER_BYTES);
    return start + OWNER_BYTES;
}

uint32_t arena_remove(struct arena *arena, void *block, size_t size)
{
    struct fit fit = fit_of(size);
    struct arena_class *class = &arena->classes[fit.index];
    class->used_bytes -= fit.stride;
    char *hole = (char *)block - OWNER_BYTES;
    const char *last = address_of(class, class->used_bytes);
    uint32_t moved = 0;
    if (last != hole) {
        memcpy(hole, last, fit.stride);
        memcpy(&moved, hole, OWNER_BYTES);
    }
    if (class->used_bytes && class->used_bytes % CHUNK_BYTES == 0)
        class->used_bytes -= CHUNK_BYTES % fit.stride;

    /* Half a page of slack spares a system call when one block comes and goes at a boundary. */
    size_t page = (size_t)getpagesize();
    size_t kept = round_up(class->used_bytes + page / 2, page);
    if (kept < class->resident_bytes)
        set_resident(arena, class, kept);
    return moved;
}
