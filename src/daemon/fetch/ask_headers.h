/* The headers of requests to Squid. The caller frees a list with curl_slist_free_all(). These
 * functions share no state, so any thread may call them. */
#ifndef INKLING_DAEMON_FETCH_ASK_HEADERS_H
#define INKLING_DAEMON_FETCH_ASK_HEADERS_H

#include "config/settings.h"
#include "engine/ask.h"

#include <curl/curl.h>

/* Those of a GET for the ask's URL and variant. With `only_if_cached`, it never goes upstream. */
struct curl_slist *ask_headers(const struct ask *ask, const struct settings *settings,
                               bool only_if_cached);

/* An empty value sends no such header, and keeps libcurl from sending its own. */
void ask_headers_add(struct curl_slist **list, const char *name, struct span value);
void ask_headers_add_line(struct curl_slist **list, const char *line);

#endif
