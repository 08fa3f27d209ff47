/* Sorts the names of request headers by what it means for a prefetch if a reply varies on them. */
#ifndef INKLING_WIRE_HTTP_VARY_H
#define INKLING_WIRE_HTTP_VARY_H

#include "base/event.h"

/* A bit that stands for a header which browsers do not send of themselves, and which has no sign
 * of naming a user. A reply that varies on it suits every client that leaves it out, as a prefetch
 * does. 0 for any other header. */
uint32_t unusual_header_bit(struct span name);

/* Fills `vary` and `unusual_vary`. */
void vary_read(struct span value, struct reply_facts *facts);

#endif
