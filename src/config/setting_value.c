#include "config/setting_value.h"

#include "base/alloc.h"
#include "base/units.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

static bool find_word(const char *list, struct span text, uint32_t *index)
{
    struct span rest = span_of(list);
    struct span word;
    for (uint32_t at = 0; (word = span_next_word(&rest)).length; at++) {
        if (span_equal_nocase(word, text)) {
            *index = at;
            return true;
        }
    }
    return false;
}

static bool parse_flag(struct span text, bool *flag, struct error *error)
{
    uint32_t index;
    if (!find_word("no yes off on false true 0 1", text, &index))
        return FAIL(error, "expected yes or no");
    *flag = index % 2;
    return true;
}

static bool parse_set(const char *members, struct span text, uint32_t *field, struct error *error)
{
    uint32_t mask = 0;
    for (struct span word; (word = span_next_word(&text)).length;) {
        uint32_t index;
        if (!find_word(members, word, &index))
            return FAIL(error, "expected any of: %s", members);
        mask |= 1U << index;
    }
    *field = mask;
    return true;
}

static bool parse_quantity(const struct setting_info *info, enum unit_kind kind, struct span text,
                           double *value, struct error *error)
{
    if (*info->words && span_equal_nocase(text, span_of(info->words))) {
        bool takes_zero = kind == UNIT_SIZE && strcmp(info->lowest, "0") == 0;
        *value = kind == UNIT_SHARE ? INFINITY : takes_zero ? (double)SIZE_AUTO : 0;
        return true;
    }
    if (!units_parse(kind, text, value))
        return FAIL(error, "expected %s%s%s", units_example(kind), *info->words ? ", or " : "",
                    info->words);
    double lowest;
    double highest;
    units_parse(kind, span_of(info->lowest), &lowest);
    units_parse(kind, span_of(info->highest), &highest);
    if (*value < lowest || *value > highest)
        return FAIL(error, "it must be from %s to %s", info->lowest, info->highest);
    if (kind == UNIT_NUMBER && *value != floor(*value))
        return FAIL(error, "expected a whole number");
    return true;
}

static bool parse_number(const struct setting_info *info, struct span text, void *field,
                         struct error *error)
{
    static const enum unit_kind kinds[] = {
        [SETTING_COUNT] = UNIT_NUMBER,      [SETTING_SIZE] = UNIT_SIZE,
        [SETTING_DURATION] = UNIT_DURATION, [SETTING_SHARE] = UNIT_SHARE,
        [SETTING_RATE] = UNIT_RATE,
    };
    double value;
    if (!parse_quantity(info, kinds[info->type], text, &value, error))
        return false;
    if (info->type == SETTING_COUNT)
        *(uint32_t *)field = (uint32_t)value;
    else if (info->type == SETTING_SIZE)
        *(uint64_t *)field = (uint64_t)llround(value);
    else if (info->type == SETTING_DURATION)
        *(int64_t *)field = llround(value);
    else
        *(double *)field = value;
    return true;
}

static void parse_words(struct span text, struct words *words)
{
    setting_value_free(SETTING_WORDS, words);
    for (struct span word; (word = span_next_word(&text)).length;) {
        words->items = alloc_resize(words->items, words->count + 1, sizeof *words->items);
        words->items[words->count++] = span_copy(word);
    }
}

/* Only the lists of peers take names. The others are for the engine, or go into Squid's rules. */
static bool parse_networks(const struct setting_info *info, struct span text,
                           struct networks *field, struct error *error)
{
    bool takes_names = span_equal(span_of(info->key), SPAN("allow"));
    struct networks list = {0};
    struct buffer names = {0};
    for (struct span word; (word = span_next_word(&text)).length;) {
        list.items = alloc_resize(list.items, list.count + 1, sizeof *list.items);
        if (network_parse(word, &list.items[list.count])) {
            list.count++;
        } else if (takes_names && host_name_is_valid(word)) {
            buffer_printf(&names, "%.*s ", SPAN_ARGS(word));
        } else {
            networks_free(&list);
            buffer_free(&names);
            return FAIL(error, "%.*s is not a network such as 192.0.2.0/24 or 2001:db8::/32%s",
                        SPAN_ARGS(word), takes_names ? ", nor a host's name" : "");
        }
    }
    networks_free(field);
    *field = list;
    field->names = names.data;
    return true;
}

static bool parse_endpoint(struct span text, struct endpoint *field, struct error *error)
{
    struct endpoint endpoint;
    if (!endpoint_parse_named(text, &endpoint))
        return FAIL(
            error,
            "expected an address and a port, such as 127.0.0.1:1344, [::1]:1344 or squid:3129");
    *field = endpoint;
    return true;
}

static bool parse_endpoints(const struct setting_info *info, struct span text,
                            struct endpoints *field, struct error *error)
{
    struct endpoints list = {0};
    if (span_equal_nocase(text, span_of(info->words)))
        text.length = 0;
    for (struct span word; (word = span_next_word(&text)).length;) {
        list.items = alloc_resize(list.items, list.count + 1, sizeof *list.items);
        if (!parse_endpoint(word, &list.items[list.count++], error)) {
            free(list.items);
            return false;
        }
    }
    free(field->items);
    *field = list;
    return true;
}

bool setting_value_parse(const struct setting_info *info, struct span text, void *field,
                         struct error *error)
{
    switch (info->type) {
    case SETTING_FLAG:
        return parse_flag(text, field, error);
    case SETTING_CHOICE:
        return find_word(info->words, text, field) ||
               FAIL(error, "expected one of: %s", info->words);
    case SETTING_SET:
        return parse_set(info->words, text, field, error);
    case SETTING_TEXT:
        free(*(char **)field);
        *(char **)field = span_copy(text);
        return true;
    case SETTING_WORDS:
        parse_words(text, field);
        return true;
    case SETTING_HOURS:
        return hours_parse(text, field, error);
    case SETTING_NETWORKS:
        return parse_networks(info, text, field, error);
    case SETTING_ENDPOINT:
        if (*info->words && (!text.length || span_equal_nocase(text, span_of(info->words)))) {
            *(struct endpoint *)field = (struct endpoint){0};
            return true;
        }
        return parse_endpoint(text, field, error);
    case SETTING_ENDPOINTS:
        return parse_endpoints(info, text, field, error);
    default:
        return parse_number(info, text, field, error);
    }
}

/* No list of words needs a restart, so none is ever compared. */
static struct span bytes_of(const struct setting_info *info, const void *field)
{
    const struct networks *networks = field;
    const struct endpoints *endpoints = field;
    switch (info->type) {
    case SETTING_TEXT:
        return span_of(*(char *const *)field);
    case SETTING_NETWORKS:
        return (struct span){(const char *)networks->items,
                             networks->count * sizeof *networks->items};
    case SETTING_ENDPOINTS:
        return (struct span){(const char *)endpoints->items,
                             endpoints->count * sizeof *endpoints->items};
    default:
        return (struct span){field, info->size};
    }
}

bool setting_value_equal(const struct setting_info *info, const void *one, const void *other)
{
    if (info->type == SETTING_NETWORKS &&
        !span_equal(span_of(((const struct networks *)one)->names),
                    span_of(((const struct networks *)other)->names)))
        return false;
    return span_equal(bytes_of(info, one), bytes_of(info, other));
}

void setting_value_free(enum setting_type type, void *field)
{
    if (type == SETTING_TEXT) {
        free(*(char **)field);
    } else if (type == SETTING_NETWORKS) {
        networks_free(field);
    } else if (type == SETTING_ENDPOINTS) {
        free(((struct endpoints *)field)->items);
    } else if (type == SETTING_WORDS) {
        struct words *words = field;
        for (size_t i = 0; i < words->count; i++)
            free(words->items[i]);
        free(words->items);
        *words = (struct words){0};
    }
}

void setting_values_init(struct settings *settings)
{
    *settings = (struct settings){0};
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting_info *info = &setting_table[i];
        struct error error;
        bool valid = setting_value_parse(info, span_of(info->initial),
                                         setting_field(settings, info), &error);
        assert(valid);
        (void)valid;
    }
}

void setting_values_free(struct settings *settings)
{
    for (size_t i = 0; i < setting_count; i++)
        setting_value_free(setting_table[i].type, setting_field(settings, &setting_table[i]));
}

bool setting_values_set(struct settings *settings, const struct setting_info *info,
                        struct span text, struct error *error)
{
    return setting_value_parse(info, text, setting_field(settings, info), error) ||
           FAIL(error, "%s.%s = %.*s: %s", info->section, info->key,
                SPAN_ARGS(span_first(text, 200)), error->text);
}
