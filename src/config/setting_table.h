/* The settings of settings.def and the named client groups of the [groups] section, as a struct and
 * as a table. */
#ifndef INKLING_CONFIG_SETTING_TABLE_H
#define INKLING_CONFIG_SETTING_TABLE_H

#include "base/address.h"
#include "base/buffer.h"
#include "base/error.h"
#include "config/hours.h"

struct words {
    char **items;
    size_t count;
};

/* A quantity that is given as its word, such as auto, is 0; but this where 0 is a size too. */
#define SIZE_AUTO (UINT64_C(1) << 62)

/* The C type that holds each TYPE of the table. */
#define HOLDS_FLAG bool
#define HOLDS_COUNT uint32_t
#define HOLDS_CHOICE uint32_t
#define HOLDS_SET uint32_t
#define HOLDS_SIZE uint64_t    /* bytes */
#define HOLDS_DURATION int64_t /* milliseconds */
#define HOLDS_SHARE double     /* a fraction */
#define HOLDS_RATE double      /* bytes a second */
#define HOLDS_TEXT char *
#define HOLDS_WORDS struct words
#define HOLDS_HOURS struct hours
#define HOLDS_NETWORKS struct networks
#define HOLDS_ENDPOINT struct endpoint
#define HOLDS_ENDPOINTS struct endpoints

enum setting_type {
    SETTING_FLAG,
    SETTING_COUNT,
    SETTING_CHOICE,
    SETTING_SET,
    SETTING_SIZE,
    SETTING_DURATION,
    SETTING_SHARE,
    SETTING_RATE,
    SETTING_TEXT,
    SETTING_WORDS,
    SETTING_HOURS,
    SETTING_NETWORKS,
    SETTING_ENDPOINT,
    SETTING_ENDPOINTS,
};

/* The values of predict.method. */
enum method {
#define PREDICTOR(id, name) METHOD_##id,
#include "config/predictors.def"
#undef PREDICTOR
};

const char *method_name(enum method method);

/* The values of squid.requests. */
enum way_in {
    WAY_ICAP,
    WAY_ECAP,
    WAY_LOG,
};

/* The values of predict.aim. */
enum aim {
    AIM_HITS,
    AIM_TIME,
};

/* The members of predict.without. */
enum ingredient {
    INGREDIENT_GROUPS,
    INGREDIENT_CONTEXTS, /* these two are accepted, and change nothing */
    INGREDIENT_CLIENTS,
    INGREDIENT_PAGES,
    INGREDIENT_CALIBRATION,
    INGREDIENT_POPULARITY,
    INGREDIENT_TOUCHES,
    INGREDIENT_REFRESHES,
    INGREDIENT_SEQUENCES,
    INGREDIENT_LINKS,
    INGREDIENT_FILL,
    INGREDIENT_PAGE_OBJECTS,
    INGREDIENT_DOCUMENTS,
    INGREDIENT_PLAYLISTS,
    INGREDIENT_PACKAGES,
    INGREDIENT_TRUST, /* from here on, ways of weighing costs, for `scripts/bench costs` */
    INGREDIENT_BYTE_PRICE,
    INGREDIENT_PRICE_RESET,
    INGREDIENT_ASK_PRICE,
    INGREDIENT_DISPLACEMENT,
    INGREDIENT_PROMOTION,
    INGREDIENT_STANDING,
    INGREDIENT_LASTING,
    INGREDIENT_SKEW,
    INGREDIENT_REPAYING,
};

/* The values of tier.layout. */
enum layout {
    LAYOUT_OFF,
    LAYOUT_ONE,
    LAYOUT_TWO,
};

/* The values of link.order. */
enum order {
    ORDER_AUTO,
    ORDER_ARRIVAL,
    ORDER_PRIORITY,
};

struct named_group {
    char *name;
    struct networks networks;
};

struct settings {
#define DECLARE(reloads, section, key, type, ...) HOLDS_##type section##_##key;
#include "config/settings.def"
#undef DECLARE
    struct named_group *groups;
    size_t group_count;
    struct farm_squid *squids; /* see farm.h */
    size_t squid_count;
};

static inline bool settings_use(const struct settings *settings, enum ingredient ingredient)
{
    return !(settings->predict_without >> ingredient & 1);
}

/* icap.listen, or none if requests come another way. */
static inline struct endpoints settings_icap_listeners(const struct settings *settings)
{
    return settings->squid_requests == WAY_ICAP ? settings->icap_listen : (struct endpoints){0};
}

struct setting_info {
    const char *section;
    const char *key;
    enum setting_type type;
    bool reloads;
    size_t offset;
    size_t size;
    const char *initial;
    const char *lowest;
    const char *highest;
    const char *words;
    const char *help;
};

extern const struct setting_info setting_table[];
extern const size_t setting_count;

static inline void *setting_field(struct settings *settings, const struct setting_info *info)
{
    return (char *)settings + info->offset;
}
#endif
