#include "cli/json.h"

#include "base/span.h"

#include <stdio.h>

json_t *json_at(const json_t *document, const char *path)
{
    json_t *value = (json_t *)document;
    for (struct span rest = span_of(path); rest.length;) {
        struct span key = span_cut(&rest, '.');
        value = json_object_getn(value, key.data, key.length);
    }
    return value;
}

double json_number_at(const json_t *document, const char *path)
{
    return json_number_value(json_at(document, path));
}

const char *json_text_at(const json_t *document, const char *path)
{
    const char *text = json_string_value(json_at(document, path));
    return text ? text : "";
}

void json_print(const json_t *document)
{
    json_dumpf(document, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
    putchar('\n');
}
