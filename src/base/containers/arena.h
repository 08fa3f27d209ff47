/* Blocks of many sizes, without fragmentation. Those of one size class lie back to back, and the
 * last moves into the place of one that is removed; pages that fall empty go back to the system.
 * So `bytes` is what is resident, whatever sizes came and went before. Each block has an owner,
 * a number other than 0, by which the caller finds the pointer to mend after a move. */
#ifndef INKLING_BASE_CONTAINERS_ARENA_H
#define INKLING_BASE_CONTAINERS_ARENA_H

#include <stddef.h>
#include <stdint.h>

enum {
    ARENA_MOST_BYTES = 16000, /* in one block */
    ARENA_CLASSES = 49,
};

struct arena_class {
    char **chunks;
    size_t chunk_capacity;
    size_t used_bytes; /* these two run through the chunks as if they were one */
    size_t resident_bytes;
};

/* Zeroed, it is empty. */
struct arena {
    struct arena_class classes[ARENA_CLASSES];
    size_t bytes;
};

void arena_free(struct arena *arena);

/* The largest size that is in the same class as `size`. */
size_t arena_room(size_t size);

/* The block is aligned to four bytes, and not zeroed. No other block moves. */
void *arena_add(struct arena *arena, size_t size, uint32_t owner) __attribute__((returns_nonnull));

/* Returns the owner of the block that now lies at `block`, or 0 if none has moved. */
uint32_t arena_remove(struct arena *arena, void *block, size_t size);

#endif
