/* Has Squid itself refuse to store a prefetch's reply that is plainly not the expected one. The
 * daemon's own check is finer, but a user could be served the copy before the daemon has removed
 * it. */
#ifndef INKLING_SQUID_SNIPPET_EXPECTATIONS_H
#define INKLING_SQUID_SNIPPET_EXPECTATIONS_H

#include "base/buffer.h"

/* Writes store_miss rules, which must come before the snippet's last one. */
void snippet_expectations(struct buffer *out);

#endif
