#include "engine/model/headers/profiles.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    VALUE_MOST_BYTES = 512,
    HABIT_SLOTS = 1024,
};

/* The Accept that one kind of browser sends for images, or for pages. */
struct accept_habit {
    uint32_t tag;
    uint32_t accept;  /* its hash */
    uint32_t profile; /* one that has it; 0 if the browser sends several */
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
    profiles->habits = DIRECT_TABLE_OF(struct accept_habit, tag, HABIT_SLOTS);
}

void profiles_free(struct profiles *profiles)
{
    for (uint32_t slot = 1; slot < profiles->table.end; slot++)
        free(((struct profile *)table_at(&profiles->table, slot))->text);
    table_free(&profiles->table);
    direct_table_free(&profiles->habits);
}

size_t profiles_memory(const struct profiles *profiles)
{
    return table_memory(&profiles->table) + profiles->text_bytes +
           direct_table_memory(&profiles->habits);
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

/* 0 unless it is a browser's request for an image or a page, where browsers differ. */
static uint64_t habit_key(const struct profiles *profiles, struct span agent, struct span accept)
{
    bool is_image = span_starts(accept, SPAN("image/"));
    return agent.length && (is_image || span_starts(accept, SPAN("text/html")))
               ? hash_mix(hash_span(agent, profiles->seed) + is_image)
               : 0;
}

static void note_habit(struct profiles *profiles, const struct span headers[VARY_HEADER_COUNT],
                       uint32_t id)
{
    uint64_t key = habit_key(profiles, headers[VARY_USER_AGENT], headers[VARY_ACCEPT]);
    if (!key)
        return;
    struct accept_habit *habit = direct_table_get(&profiles->habits, key);
    uint32_t accept = (uint32_t)hash_span(headers[VARY_ACCEPT], profiles->seed);
    if (!habit) {
        habit = direct_table_replace(&profiles->habits, key);
        habit->accept = accept;
        habit->profile = id;
    } else if (habit->profile) {
        habit->profile = habit->accept == accept ? id : 0;
    }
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
    note_habit(profiles, headers, id);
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

static void follow_habit(const struct profiles *profiles, uint32_t of_client,
                         struct span headers[VARY_HEADER_COUNT])
{
    struct span client[VARY_HEADER_COUNT] = {{0}};
    copy_values(profiles, 1U << VARY_USER_AGENT, of_client, client);
    uint64_t key = habit_key(profiles, client[VARY_USER_AGENT], headers[VARY_ACCEPT]);
    const struct accept_habit *habit = direct_table_get(&profiles->habits, key);
    if (key && habit)
        copy_values(profiles, 1U << VARY_ACCEPT, habit->profile, headers);
}

bool profiles_select(const struct profiles *profiles, unsigned mask, uint32_t of_client,
                     uint32_t of_object, struct span headers[VARY_HEADER_COUNT])
{
    memset(headers, 0, VARY_HEADER_COUNT * sizeof *headers);
    if (mask & VARY_OTHER ||
        !copy_values(profiles, mask & ~(unsigned)OBJECT_HEADERS, of_client, headers) ||
        !copy_values(profiles, mask & OBJECT_HEADERS, of_object, headers))
        return false;
    if (headers[VARY_ACCEPT].length && of_client != of_object)
        follow_habit(profiles, of_client, headers);
    return true;
}

bool profiles_next(const struct profiles *profiles, uint32_t *cursor,
                   struct span headers[VARY_HEADER_COUNT])
{
    while (*cursor + 1 < profiles->table.end)
        if (read_values(table_peek(&profiles->table, ++*cursor), VARY_OTHER - 1, headers))
            return true;
    return false;
}

uint16_t profiles_variant(unsigned mask, const struct span headers[VARY_HEADER_COUNT])
{
    return mask ? (uint16_t)hash_values(mask, headers, 0) : 0;
}
