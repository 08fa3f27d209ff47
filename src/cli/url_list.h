/* The URLs of a command line and of its lists, each in the form in which a browser asks for it. */
#ifndef INKLING_CLI_URL_LIST_H
#define INKLING_CLI_URL_LIST_H

#include "cli/command.h"

#include <jansson.h>

struct url_list {
    json_t *urls;    /* each once, in order */
    json_t *entries; /* by URL, as the admin port takes them */
    json_t *faults;  /* a message for each entry that is not a URL */
};

/* Fills the list from the operands and from each --file, and names the faults on standard error.
 * False if a file cannot be read. The caller frees the list either way. */
bool url_list_gather(struct url_list *list, const struct invocation *invocation, bool assumes_http,
                     struct error *error);
void url_list_free(struct url_list *list);

/* Marks the entries whose copies no user could hit. It may try a tunnel through Squid. */
void url_list_mark_tunnelled(struct url_list *list, const struct settings *settings);

/* A new array with at most `most` entries. */
json_t *url_list_entries(const struct url_list *list, size_t first, size_t most);

#endif
