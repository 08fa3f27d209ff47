#include "unit.h"

#include "base/containers/arena.h"
#include "base/hash.h"

#include <unistd.h>

enum {
    BLOCKS = 3000
};

struct blocks {
    struct arena arena;
    unsigned char *places[BLOCKS];
    size_t sizes[BLOCKS];
    size_t bytes;
};

static void drop(struct blocks *blocks, uint32_t owner)
{
    unsigned char *place = blocks->places[owner];
    size_t size = blocks->sizes[owner];
    assert_true(place[0] == owner % 251 && place[size - 1] == owner % 251);
    uint32_t moved = arena_remove(&blocks->arena, place, size);
    if (moved)
        blocks->places[moved] = place;
    blocks->bytes -= size;
}

TEST(blocks_keep_their_bytes_and_memory_follows_a_changing_mix)
{
    struct blocks *blocks = alloc_zeroed(1, sizeof *blocks);
    const size_t longest[] = {40, ARENA_MOST_BYTES, 100, 2000, 8};
    uint64_t random = 1;
    for (size_t round = 0; round < COUNT_OF(longest); round++) {
        for (uint32_t owner = 1; owner < BLOCKS; owner++) {
            if (round)
                drop(blocks, owner);
            size_t size = blocks->sizes[owner] = 1 + random_next(&random) % longest[round];
            blocks->places[owner] =
                memset(arena_add(&blocks->arena, size, owner), (int)(owner % 251), size);
            blocks->bytes += size;
        }
        assert_in_range(blocks->arena.bytes, blocks->bytes,
                        blocks->bytes / 4 * 5 + (size_t)getpagesize() * 2 * ARENA_CLASSES);
    }
    arena_free(&blocks->arena);
    free(blocks);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_keep_their_bytes_and_memory_follows_a_changing_mix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
