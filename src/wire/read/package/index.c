#include "wire/read/package/index.h"

#include "base/alloc.h"

#include <stdlib.h>

enum {
    DIGEST_DIGITS = 16
};

int compare_first_words(const void *one, const void *other)
{
    uint64_t first = *(const uint64_t *)one;
    uint64_t second = *(const uint64_t *)other;
    return (first > second) - (first < second);
}

static size_t place_in(const struct name_set *set, uint64_t name)
{
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (set->items[middle] < name)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool name_set_has(const struct name_set *set, uint64_t name)
{
    size_t place = place_in(set, name);
    return place < set->count && set->items[place] == name;
}

bool name_set_add(struct name_set *set, uint64_t name)
{
    if (set->count == NAME_SET_MOST || name_set_has(set, name))
        return false;
    size_t place = place_in(set, name);
    set->items = alloc_grow(set->items, &set->capacity, set->count + 1, sizeof name);
    memmove(set->items + place + 1, set->items + place, (set->count++ - place) * sizeof name);
    set->items[place] = name;
    return true;
}

struct wanted_packages {
    struct wanted_view counts; /* its pointers are not used */
    uint64_t arrays[];         /* in the order of the view */
};

static size_t array_bytes(const struct wanted_view *view)
{
    return view->taken_count * sizeof *view->taken +
           view->installed_count * sizeof *view->installed +
           view->need_count * sizeof *view->needs + view->member_count * sizeof *view->members;
}

size_t wanted_packages_bytes(const struct wanted_packages *wanted)
{
    return sizeof *wanted + array_bytes(&wanted->counts);
}

static void *append(void *room, const void *items, size_t bytes)
{
    return bytes ? mempcpy(room, items, bytes) : room;
}

struct wanted_packages *wanted_packages_new(const struct wanted_view *view)
{
    struct wanted_packages *wanted = alloc_zeroed(1, sizeof *wanted + array_bytes(view));
    wanted->counts = *view;
    void *room = append(wanted->arrays, view->taken, view->taken_count * sizeof *view->taken);
    room = append(room, view->installed, view->installed_count * sizeof *view->installed);
    room = append(room, view->needs, view->need_count * sizeof *view->needs);
    append(room, view->members, view->member_count * sizeof *view->members);
    return wanted;
}

struct wanted_view wanted_packages_view(const struct wanted_packages *wanted)
{
    static const struct wanted_packages none;
    wanted = wanted ? wanted : &none;
    struct wanted_view view = wanted->counts;
    view.taken = (const void *)wanted->arrays;
    view.installed = (const void *)(view.taken + view.taken_count);
    view.needs = (const void *)(view.installed + view.installed_count);
    view.members = (const void *)(view.needs + view.need_count);
    return view;
}

struct listed_file *index_add(struct index_contents *contents, struct span url)
{
    contents->files = alloc_grow(contents->files, &contents->capacity, contents->count + 1,
                                 sizeof *contents->files);
    contents->files[contents->count].url = span_copy(url);
    return &contents->files[contents->count++];
}

void index_free(struct index_contents *contents)
{
    for (size_t i = 0; i < contents->count; i++) {
        free(contents->files[i].url);
        free(contents->files[i].plain_url);
    }
    free(contents->files);
    free(contents->installed.items);
    free(contents->needs);
    free(contents->members);
    *contents = (struct index_contents){0};
}

void checksum_note(struct checksum *checksum, struct span digits)
{
    static const size_t lengths[] = {
        [DIGEST_SHA256] = 64, [DIGEST_SHA512] = 128, [DIGEST_SHA1] = 40, [DIGEST_MD5] = 32};
    uint8_t kind = 0;
    while (kind < COUNT_OF(lengths) && lengths[kind] != digits.length)
        kind++;
    if (kind == COUNT_OF(lengths) || (checksum->digest && checksum->kind < kind))
        return;
    char start[DIGEST_DIGITS + 1] = "";
    memcpy(start, digits.data, DIGEST_DIGITS);
    if (strspn(start, "0123456789abcdefABCDEF") == DIGEST_DIGITS)
        *checksum = (struct checksum){strtoull(start, NULL, 16), kind};
}
