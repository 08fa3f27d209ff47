/* Several Squids under one daemon. Each has a section [squids.NAME], whose keys override a few of
 * the settings for that Squid alone. */
#ifndef INKLING_CONFIG_FARM_H
#define INKLING_CONFIG_FARM_H

#include "config/setting_table.h"

enum {
    FARM_MOST_SQUIDS = 256
};

struct farm_squid {
    struct settings own; /* only squid_name and the given ones mean anything */
    uint32_t given;      /* a mask, by position among the keys */
};

/* For settings_set(), settings_check(), settings_reload() and settings_free(). */
bool farm_set(struct settings *settings, struct span name, struct span key, struct span value,
              struct error *error);
bool farm_check(const struct settings *settings, struct error *error);
bool farm_equal(const struct settings *one, const struct settings *other);
void farm_free(struct settings *settings);

/* Without a farm there is one Squid, which has no name. */
static inline size_t farm_size(const struct settings *settings)
{
    return settings->squid_count ? settings->squid_count : 1;
}

/* The settings as they apply to one Squid: a shallow copy, which is not to be freed. */
struct settings farm_view(const struct settings *settings, size_t index);

/* The same for the Squid that squid.name names. */
bool farm_view_named(const struct settings *settings, struct settings *view, struct error *error);

#endif
