/* The hunks of a unified diff. They are always right, and short where lines were added or removed
 * here and there. */
#ifndef INKLING_SQUID_CONNECT_DIFF_H
#define INKLING_SQUID_CONNECT_DIFF_H

#include "base/buffer.h"

void diff_write(struct buffer *out, struct span before, struct span after);

#endif
