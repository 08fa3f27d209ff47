#include "config/farm.h"

#include "base/alloc.h"
#include "config/setting_value.h"

#include <stdlib.h>

enum {
    NAME_MOST_BYTES = 32
};

/* In a Squid's section, each goes by its key alone. */
static const size_t overridable[] = {
    offsetof(struct settings, squid_proxy),     offsetof(struct settings, squid_config),
    offsetof(struct settings, squid_carp),      offsetof(struct settings, budget_extra_traffic),
    offsetof(struct settings, link_capacity),   offsetof(struct settings, link_interface),
    offsetof(struct settings, link_rate_cap),   offsetof(struct settings, link_daily_cap),
    offsetof(struct settings, tier_cache_size),
};

static const struct setting_info *info_of(size_t position)
{
    const struct setting_info *info = setting_table;
    while (info->offset != overridable[position])
        info++;
    return info;
}

/* A name goes into squid.conf, a header and a metric's label as it is. */
static bool is_plain(struct span name)
{
    for (size_t i = 0; i < name.length; i++)
        if (!span_contains_nocase(SPAN("abcdefghijklmnopqrstuvwxyz0123456789-_"),
                                  (struct span){name.data + i, 1}))
            return false;
    return name.length > 0 && name.length <= NAME_MOST_BYTES;
}

static size_t find(const struct settings *settings, struct span name)
{
    size_t index = 0;
    while (index < settings->squid_count &&
           !span_equal(span_of(settings->squids[index].own.squid_name), name))
        index++;
    return index;
}

bool farm_set(struct settings *settings, struct span name, struct span key, struct span value,
              struct error *error)
{
    size_t position = 0;
    while (position < COUNT_OF(overridable) &&
           !span_equal_nocase(key, span_of(info_of(position)->key)))
        position++;
    if (position == COUNT_OF(overridable)) {
        struct buffer keys = {0};
        for (size_t i = 0; i < COUNT_OF(overridable); i++)
            buffer_printf(&keys, " %s", info_of(i)->key);
        error_set(error, "a Squid has no setting \"%.*s\"; [squids.NAME] takes:%s", SPAN_ARGS(key),
                  keys.data);
        buffer_free(&keys);
        return false;
    }
    if (!is_plain(name))
        return FAIL(error, "a Squid's name has 1 to %d letters, digits, - or _", NAME_MOST_BYTES);
    size_t index = find(settings, name);
    if (index == FARM_MOST_SQUIDS)
        return FAIL(error, "one daemon serves at most %d Squids", FARM_MOST_SQUIDS);
    if (index == settings->squid_count) {
        settings->squids =
            alloc_resize(settings->squids, ++settings->squid_count, sizeof *settings->squids);
        settings->squids[index].given = 0;
        setting_values_init(&settings->squids[index].own);
        free(settings->squids[index].own.squid_name);
        settings->squids[index].own.squid_name = span_copy(name);
    }
    struct farm_squid *squid = &settings->squids[index];
    squid->given |= 1U << position;
    return setting_values_set(&squid->own, info_of(position), value, error);
}

struct settings farm_view(const struct settings *settings, size_t index)
{
    struct settings view = *settings;
    if (!settings->squid_count)
        return view;
    const struct farm_squid *squid = &settings->squids[index];
    view.squid_name = squid->own.squid_name;
    for (size_t i = 0; i < COUNT_OF(overridable); i++)
        if (squid->given >> i & 1)
            memcpy((char *)&view + overridable[i], (const char *)&squid->own + overridable[i],
                   info_of(i)->size);
    return view;
}

bool farm_view_named(const struct settings *settings, struct settings *view, struct error *error)
{
    size_t index = find(settings, span_of(settings->squid_name));
    if (settings->squid_count && index == settings->squid_count)
        return FAIL(
            error, "there are several Squids: name one of the [squids.NAME] sections with --squid");
    *view = farm_view(settings, index);
    return true;
}

bool farm_check(const struct settings *settings, struct error *error)
{
    if (*settings->squid_name && !is_plain(span_of(settings->squid_name)))
        return FAIL(error, "squid.name has 1 to %d letters, digits, - or _", NAME_MOST_BYTES);
    if (settings->tier_layout == LAYOUT_TWO && (settings->squid_count || settings->squid_carp))
        return FAIL(error,
                    "tier.layout = two is for a single Squid, not for [squids.NAME] or squid.carp");
    for (size_t i = 0; i < settings->squid_count; i++) {
        struct settings one = farm_view(settings, i);
        for (size_t j = 0; j < i; j++) {
            struct settings other = farm_view(settings, j);
            if (memcmp(&one.squid_proxy, &other.squid_proxy, sizeof one.squid_proxy) == 0)
                return FAIL(error, "squids.%s.proxy and squids.%s.proxy are both %s",
                            other.squid_name, one.squid_name,
                            endpoint_format(&one.squid_proxy).text);
        }
    }
    return true;
}

bool farm_equal(const struct settings *one, const struct settings *other)
{
    bool equal = one->squid_count == other->squid_count;
    for (size_t i = 0; equal && i < one->squid_count; i++) {
        const struct farm_squid *a = &one->squids[i];
        const struct farm_squid *b = &other->squids[i];
        equal = a->given == b->given && strcmp(a->own.squid_name, b->own.squid_name) == 0;
        for (size_t j = 0; equal && j < COUNT_OF(overridable); j++)
            equal = setting_value_equal(info_of(j), (const char *)&a->own + overridable[j],
                                        (const char *)&b->own + overridable[j]);
    }
    return equal;
}

void farm_free(struct settings *settings)
{
    for (size_t i = 0; i < settings->squid_count; i++)
        setting_values_free(&settings->squids[i].own);
    free(settings->squids);
}
