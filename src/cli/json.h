/* Reading and printing JSON documents. */
#ifndef INKLING_CLI_JSON_H
#define INKLING_CLI_JSON_H

#include "base/json_text.h"

/* The value at a dotted path, or NULL; and the same as a number, or 0. */
json_t *json_at(const json_t *document, const char *path);
double json_number_at(const json_t *document, const char *path);

/* The string at a dotted path, or "". */
const char *json_text_at(const json_t *document, const char *path);

void json_print(const json_t *document);

#endif
