/* Carries out ASK_COMPARE: reads the copy that a user's request has left in Squid, then asks the
 * origin again without cookies, and forbids Squid to store that reply or to serve it to anyone. */
#ifndef INKLING_DAEMON_FETCH_ERRAND_COMPARISON_H
#define INKLING_DAEMON_FETCH_ERRAND_COMPARISON_H

#include "daemon/fetch/errand/errands.h"

void comparison_start(struct errands *errands, const struct ask *ask, ask_answered *answered,
                      void *context);

#endif
