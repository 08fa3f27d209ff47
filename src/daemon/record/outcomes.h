/* The latest prefetches, and the sites that gain and waste most. They name URLs, so they stay in
 * memory, and are shown only with the token. */
#ifndef INKLING_DAEMON_RECORD_OUTCOMES_H
#define INKLING_DAEMON_RECORD_OUTCOMES_H

#include "engine/engine.h"

#include <jansson.h>

struct outcomes;

/* Observes this engine and those after it, which must outlive the result. */
struct outcomes *outcomes_new(struct engine *first);
void outcomes_free(struct outcomes *outcomes);

/* Forgets a domain and its subdomains. */
void outcomes_forget(struct outcomes *outcomes, struct span domain);

/* The answer to GET /outcomes, which the caller owns. */
json_t *outcomes_document(const struct outcomes *outcomes);

#endif
