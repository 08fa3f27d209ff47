/* The sentences that `inkling status`, `inkling doctor` and the dashboard all show. They are worked
 * out from the other fields of /status. */
#ifndef INKLING_DAEMON_RECORD_SENTENCES_H
#define INKLING_DAEMON_RECORD_SENTENCES_H

#include <jansson.h>
#include <stdbool.h>

/* Adds `headline`, with a level, a title and a text, and `sentences`, by subject. */
void sentences_add(json_t *status);

/* Whether tunnels wait so long for DNS that a local resolver is worth advising. */
bool sentences_dns_is_slow(const json_t *status);

#endif
