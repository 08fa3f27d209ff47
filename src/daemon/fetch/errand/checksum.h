/* Checks the copy that Squid has stored against the checksum that was expected, for a transfer that
 * was not read as it came. Nothing goes upstream. */
#ifndef INKLING_DAEMON_FETCH_ERRAND_CHECKSUM_H
#define INKLING_DAEMON_FETCH_ERRAND_CHECKSUM_H

#include "daemon/fetch/errand/errands.h"

/* It is answered as held, with SETBACK_UNEXPECTED if the copy differs; or as absent, if no whole
 * copy could be read. */
void checksum_start(struct errands *errands, const struct ask *ask, ask_answered *answered,
                    void *context);

#endif
