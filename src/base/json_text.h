/* Untrusted bytes as a JSON string, which must be UTF-8. */
#ifndef INKLING_BASE_JSON_TEXT_H
#define INKLING_BASE_JSON_TEXT_H

#include "base/buffer.h"

#include <jansson.h>

/* Every byte outside printable ASCII becomes \xNN. The caller owns the result. */
static inline json_t *json_text(struct span text)
{
    struct buffer printable = {0};
    buffer_add_printable(&printable, text);
    json_t *value = json_string(buffer_text(&printable));
    buffer_free(&printable);
    return value;
}

#endif
