/* Untrusted bytes as a JSON string, which must be UTF-8; and values by their path. */
#ifndef INKLING_BASE_JSON_TEXT_H
#define INKLING_BASE_JSON_TEXT_H

#include "base/buffer.h"

#include <jansson.h>
#include <stdlib.h>

/* Ubuntu 22.04 has a jansson that takes only keys that end in NUL. */
#if JANSSON_VERSION_HEX < 0x020e00
static inline json_t *json_object_getn(const json_t *object, const char *key, size_t length)
{
    char *copy = span_copy((struct span){key, length});
    json_t *value = json_object_get(object, copy);
    free(copy);
    return value;
}

static inline int json_object_setn_new(json_t *object, const char *key, size_t length,
                                       json_t *value)
{
    char *copy = span_copy((struct span){key, length});
    int result = json_object_set_new(object, copy, value);
    free(copy);
    return result;
}
#endif

/* Every byte outside printable ASCII becomes \xNN. The caller owns the result. */
static inline json_t *json_text(struct span text)
{
    struct buffer printable = {0};
    buffer_add_printable(&printable, text);
    json_t *value = json_string(buffer_text(&printable));
    buffer_free(&printable);
    return value;
}

/* The value at a dotted path, or NULL. */
static inline json_t *json_at(const json_t *document, const char *path)
{
    json_t *value = (json_t *)document;
    for (struct span rest = span_of(path); rest.length;) {
        struct span key = span_cut(&rest, '.');
        value = json_object_getn(value, key.data, key.length);
    }
    return value;
}

/* The same as a number, or 0. */
static inline double json_number_at(const json_t *document, const char *path)
{
    return json_number_value(json_at(document, path));
}

/* The same as a string, or "". */
static inline const char *json_text_at(const json_t *document, const char *path)
{
    const char *text = json_string_value(json_at(document, path));
    return text ? text : "";
}

#endif
