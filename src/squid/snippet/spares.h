/* Keeps a busy Squid from aborting when it gives up on inkling's REQMOD service.
 *
 * Squid picks a request's service, and starts it a few internal steps later. If the service has
 * gone down in between, or begun to ignore requests, Squid 5 to 7 fail the assertion
 * "request != newRequest". In a set, such a request falls to a spare, fails there and is bypassed.
 *
 * The set is picked only while the service and its first spare are both up, and one of the three
 * then outlasts those steps. A spare fails only after the one before it, and later by more steps
 * than that. One spare is too few: until its first use, a single failure takes it down. */
#ifndef INKLING_SQUID_SNIPPET_SPARES_H
#define INKLING_SQUID_SNIPPET_SPARES_H

#include "squid/survey/survey.h"

/* Sends the requests that match `terms` to our ICAP service, in place of an "allow" rule. */
void snippet_spares(struct buffer *out, const struct survey *survey, const char *service,
                    const char *terms);

#endif
