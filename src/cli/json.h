/* Printing JSON documents. */
#ifndef INKLING_CLI_JSON_H
#define INKLING_CLI_JSON_H

#include "base/json_text.h"

void json_print(const json_t *document);

#endif
