#include "base/alloc.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static void *checked(void *block)
{
    if (!block) {
        fputs("inkling: out of memory\n", stderr);
        abort();
    }
    return block;
}

void *alloc_zeroed(size_t count, size_t size)
{
    return checked(calloc(MAX_OF(count, 1), size));
}

void *alloc_resize(void *items, size_t count, size_t size)
{
    return checked(reallocarray(items, MAX_OF(count, 1), size));
}

char *alloc_string(const char *text)
{
    return checked(strdup(text));
}

void *alloc_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(checked(pages == MAP_FAILED ? NULL : pages), size, MADV_NOHUGEPAGE);
    return pages;
}

void *alloc_grow(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (items && needed <= *capacity)
        return items;
    size_t grown = MAX_OF(needed, *capacity + *capacity / 2 + 8);
    char *bytes = alloc_resize(items, grown, size);
    memset(bytes + *capacity * size, 0, (grown - *capacity) * size);
    *capacity = grown;
    return bytes;
}
