#include "engine/model/profiles.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    VALUE_MOST_BYTES = 512,
};

struct profile {
    uint64_t key;
    char *text; /* the values, back to back */
    uint16_t lengths[VARY_HEADER_COUNT];
    uint16_t total;
    uint8_t unfit; /* a mask of the values that were left out */
    bool used;     /* since the hand last passed */
};

void profiles_init(struct profiles *profiles, uint64_t seed, size_t most_bytes)
{
    *profiles = (struct profiles){.seed = seed, .most_bytes = most_bytes};
    table_init(&profiles->table, sizeof(struct profile));
}

void profiles_free(struct profiles *profiles)
{
    for (uint32_t slot = 1; slot < profiles->table.end; slot++)
        free(((struct profile *)table_at(&profiles->table, slot))->text);
    table_free(&profiles->table);
}

size_t profiles_memory(const struct profiles *profiles)
{
    return table_memory(&profiles->table) + profiles->text_bytes;
}

static bool is_fit(struct span value)
{
    for (size_t i = 0; i < value.length; i++)
        if (((unsigned char)value.data[i] < ' ' && value.data[i] != '\t') || value.data[i] == 0x7f)
            return false;
    return value.length <= VALUE_MOST_BYTES;
}

static void make_room(struct profiles *profiles)
{
    while (profiles->text_bytes + profiles->table.count * sizeof(struct profile) >
           profiles->most_bytes) {
        profiles->hand = (profiles->hand + 1) % profiles->table.end;
        struct profile *profile = table_peek(&profiles->table, profiles->hand);
        if (profile && profile->used) {
            profile->used = false;
        } else if (profile) {
            profiles->text_bytes -= alloc_cost(profile->total + 1U);
            free(profile->text);
            table_remove(&profiles->table, profiles->hand);
        }
    }
}

static uint64_t hash_values(unsigned mask, const struct span headers[VARY_HEADER_COUNT],
                            uint64_t seed)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        if (mask >> i & 1 && headers[i].length)
            sum += hash_mix(hash_span(headers[i], seed) + i);
    return sum;
}

uint32_t profiles_intern(struct profiles *profiles, const struct span headers[VARY_HEADER_COUNT])
{
    uint32_t id = (uint32_t)hash_values(~0U, headers, profiles->seed);
    if (!id)
        return 0;
    struct profile *profile = table_get(&profiles->table, hash_mix(id));
    if (profile) {
        profile->used = true;
        return id;
    }

    make_room(profiles);
    profile = table_obtain(&profiles->table, hash_mix(id));
    struct buffer text = {0};
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++) {
        if (is_fit(headers[i])) {
            profile->lengths[i] = (uint16_t)headers[i].length;
            buffer_add(&text, headers[i]);
        } else {
            profile->unfit |= (uint8_t)(1U << i);
        }
    }
    profile->text = span_copy(buffer_span(&text));
    profile->total = (uint16_t)text.length;
    profiles->text_bytes += alloc_cost(text.length + 1);
    buffer_free(&text);
    return id;
}

uint32_t profiles_intern_some(struct profiles *profiles, unsigned mask,
                              const struct span headers[VARY_HEADER_COUNT])
{
    struct span some[VARY_HEADER_COUNT] = {{0}};
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        if (mask >> i & 1)
            some[i] = headers[i];
    return profiles_intern(profiles, some);
}

static bool read_values(const struct profile *profile, unsigned mask,
                        struct span headers[VARY_HEADER_COUNT])
{
    if (!profile || profile->unfit & mask)
        return false;
    const char *text = profile->text;
    for (size_t i = 0; i < VARY_HEADER_COUNT; text += profile->lengths[i++])
        if (mask >> i & 1)
            headers[i] = (struct span){text, profile->lengths[i]};
    return true;
}

static bool copy_values(const struct profiles *profiles, unsigned mask, uint32_t id,
                        struct span headers[VARY_HEADER_COUNT])
{
    return !mask || !id || read_values(table_get(&profiles->table, hash_mix(id)), mask, headers);
}

uint32_t profiles_narrow(struct profiles *profiles, unsigned mask, uint32_t id)
{
    struct span headers[VARY_HEADER_COUNT] = {{0}};
    if (!mask || !copy_values(profiles, mask, id, headers))
        return 0;
    /* Interning may drop the profile that they point into. */
    char values[VARY_HEADER_COUNT][VALUE_MOST_BYTES];
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        if (headers[i].length)
            headers[i].data = memcpy(values[i], headers[i].data, headers[i].length);
    return profiles_intern(profiles, headers);
}

bool profiles_select(const struct profiles *profiles, unsigned mask, uint32_t of_client,
                     uint32_t of_object, struct span headers[VARY_HEADER_COUNT])
{
    memset(headers, 0, VARY_HEADER_COUNT * sizeof *headers);
    return !(mask & VARY_OTHER) &&
           copy_values(profiles, mask & ~(unsigned)OBJECT_HEADERS, of_client, headers) &&
           copy_values(profiles, mask & OBJECT_HEADERS, of_object, headers);
}

uint16_t profiles_variant(unsigned mask, const struct span headers[VARY_HEADER_COUNT])
{
    return mask ? (uint16_t)hash_values(mask, headers, 0) : 0;
}
