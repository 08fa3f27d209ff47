#include "config.h"

#include "config/settings.h"

#include "base/alloc.h"
#include "config/farm.h"
#include "config/setting_value.h"
#include "config/spelling.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    GROUP_NAME_MOST_BYTES = 63
};

void settings_init(struct settings *settings)
{
    setting_values_init(settings);
}

void settings_free(struct settings *settings)
{
    setting_values_free(settings);
    for (size_t i = 0; i < settings->group_count; i++) {
        free(settings->groups[i].name);
        free(settings->groups[i].networks.items);
    }
    free(settings->groups);
    farm_free(settings);
    *settings = (struct settings){0};
}

static bool set_group(struct settings *settings, struct span name, struct span value,
                      struct error *error)
{
    static const struct setting_info info = {.type = SETTING_NETWORKS};
    struct networks networks = {0};
    if (!name.length || name.length > GROUP_NAME_MOST_BYTES)
        return FAIL(error, "a group's name must have 1 to %d bytes", GROUP_NAME_MOST_BYTES);
    if (!setting_value_parse(&info, value, &networks, error))
        return FAIL(error, "groups.%.*s: %s", SPAN_ARGS(name), error->text);

    size_t at = 0;
    while (at < settings->group_count && !span_equal(span_of(settings->groups[at].name), name))
        at++;
    if (at == settings->group_count) {
        settings->groups = alloc_resize(settings->groups, at + 1, sizeof *settings->groups);
        settings->groups[settings->group_count++] = (struct named_group){.name = span_copy(name)};
    }
    free(settings->groups[at].networks.items);
    settings->groups[at].networks = networks;
    return true;
}

static bool refuse_name(struct span section, struct span key, struct error *error)
{
    char typed[128];
    snprintf(typed, sizeof typed, "%.*s%s%.*s", SPAN_ARGS(section), section.length ? "." : "",
             SPAN_ARGS(key));
    const struct setting_info *nearest = NULL;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting_info *info = &setting_table[i];
        char name[128];
        snprintf(name, sizeof name, "%s.%s", info->section, info->key);
        size_t distance = spelling_distance(span_of(typed), span_of(name));
        /* The right key in the wrong section is a slip too. */
        if (span_equal_nocase(key, span_of(info->key)))
            distance = MIN_OF(distance, 2);
        if (distance < least && spelling_is_near(distance, strlen(typed))) {
            least = distance;
            nearest = info;
        }
    }
    if (nearest)
        return FAIL(error, "there is no setting %s; did you mean %s.%s?", typed, nearest->section,
                    nearest->key);
    return FAIL(error, "there is no setting %s", typed);
}

/* Ignores case, and takes a hyphen or a space for an underscore. */
static bool is_named(const char *name, struct span typed)
{
    char copy[64];
    if (!span_copy_to(typed, copy, sizeof copy))
        return false;
    for (char *at = copy; (at = strpbrk(at, "- "));)
        *at = '_';
    return span_equal_nocase(span_of(name), span_of(copy));
}

static struct span unquoted(struct span value)
{
    if (value.length >= 2 && (value.data[0] == '"' || value.data[0] == '\'') &&
        value.data[value.length - 1] == value.data[0])
        return (struct span){value.data + 1, value.length - 2};
    return value;
}

bool settings_set(struct settings *settings, struct span section, struct span key,
                  struct span value, struct error *error)
{
    section = span_trim(section);
    key = span_trim(key);
    value = unquoted(span_trim(value));
    /* "[squids.a] key" in a file, and "squids.a.key" on the command line. */
    struct span name = section;
    if (is_named("squids", span_cut(&name, '.'))) {
        name = name.length ? span_trim(name) : span_cut(&key, '.');
        return farm_set(settings, name, key, value, error);
    }
    if (is_named("groups", section))
        return set_group(settings, key, value, error);
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting_info *info = &setting_table[i];
        if (is_named(info->section, section) && is_named(info->key, key))
            return setting_values_set(settings, info, value, error);
    }
    return refuse_name(section, key, error);
}

bool settings_assign(struct settings *settings, const char *assignment, struct error *error)
{
    struct span value = span_of(assignment);
    if (!span_has(value, '='))
        return FAIL(error, "expected section.key=value, not %s", assignment);
    struct span key = span_cut(&value, '=');
    struct span section = span_has(key, '.') ? span_cut(&key, '.') : SPAN("");
    return settings_set(settings, section, key, value, error);
}

/* The addresses that a setting names, if it is of that kind. */
static struct endpoints endpoints_of(const struct settings *settings,
                                     const struct setting_info *info)
{
    void *field = setting_field((struct settings *)settings, info);
    if (info->type == SETTING_ENDPOINT)
        return (struct endpoints){field, ((struct endpoint *)field)->port != 0};
    return info->type == SETTING_ENDPOINTS ? *(struct endpoints *)field : (struct endpoints){0};
}

static bool check_apart(const struct settings *settings, const struct setting_info *one,
                        const struct setting_info *other, struct error *error)
{
    struct endpoints ones = endpoints_of(settings, one);
    struct endpoints others = endpoints_of(settings, other);
    for (size_t i = 0; i < ones.count; i++)
        for (size_t j = 0; j < others.count; j++)
            if (memcmp(&ones.items[i], &others.items[j], sizeof(struct endpoint)) == 0)
                return FAIL(error, "%s.%s and %s.%s are both %s", one->section, one->key,
                            other->section, other->key, endpoint_format(&ones.items[i]).text);
    return true;
}

bool settings_check(const struct settings *settings, struct error *error)
{
    for (size_t i = 0; i < setting_count; i++)
        for (size_t j = i + 1; j < setting_count; j++)
            if (!check_apart(settings, &setting_table[i], &setting_table[j], error))
                return false;
    if (!farm_check(settings, error))
        return false;
#ifndef WITH_HIREDIS
    if (settings->fleet_redis.port)
        return FAIL(error, "fleet.redis is set, but this inkling was built without hiredis");
#endif
    if (*settings->fleet_user && !*settings->fleet_password_file)
        return FAIL(error, "fleet.user is set, so fleet.password_file must be too");
    if (settings->tier_layout == LAYOUT_TWO && !settings->tier_cache_size)
        return FAIL(error, "tier.layout is two, so tier.cache_size must be set");
    if (settings->squid_requests == WAY_ICAP && !settings->icap_listen.count)
        return FAIL(error, "squid.requests is icap, but icap.listen is off");
    if (settings->squid_requests != WAY_ICAP && !settings->feed_listen.count)
        return FAIL(error, "squid.requests is %s, but feed.listen is off",
                    settings->squid_requests == WAY_ECAP ? "ecap" : "log");
    return true;
}

void settings_reload(struct settings *settings, struct settings *fresh, struct buffer *ignored)
{
    struct settings old = *settings;
    *settings = *fresh;
    for (const struct setting_info *info = setting_table; info < setting_table + setting_count;
         info++) {
        if (info->reloads)
            continue;
        if (!setting_value_equal(info, setting_field(&old, info), setting_field(fresh, info)))
            buffer_printf(ignored, "%s%s.%s", ignored->length ? ", " : "", info->section,
                          info->key);
        memcpy(setting_field(settings, info), setting_field(&old, info), info->size);
        memcpy(setting_field(&old, info), setting_field(fresh, info), info->size);
    }
    if (!farm_equal(&old, fresh))
        buffer_printf(ignored, "%s[squids.NAME]", ignored->length ? ", " : "");
    settings->squids = old.squids;
    settings->squid_count = old.squid_count;
    old.squids = fresh->squids;
    old.squid_count = fresh->squid_count;
    *fresh = old;
}
