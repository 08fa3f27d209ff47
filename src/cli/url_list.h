/* URLs as people write them down, put into the form in which a browser asks Squid for them. */
#ifndef INKLING_CLI_URL_LIST_H
#define INKLING_CLI_URL_LIST_H

#include "base/error.h"
#include "base/span.h"

#include <jansson.h>

struct url_list {
    json_t *urls;   /* each once, in order */
    json_t *seen;   /* the same, as keys */
    json_t *faults; /* a message for each entry that is not a URL */
};

void url_list_init(struct url_list *list);
void url_list_free(struct url_list *list);

/* `source` and `line` say where the text stood; line 0 is none. */
void url_list_add(struct url_list *list, struct span text, const char *source, size_t line);

/* Adds a file with a URL on each line, or standard input for "-". False if it cannot be read. */
bool url_list_read(struct url_list *list, const char *path, struct error *error);

#endif
