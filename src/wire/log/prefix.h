/* What syslog, the journal and container runtimes put before a line. */
#ifndef INKLING_WIRE_LOG_PREFIX_H
#define INKLING_WIRE_LOG_PREFIX_H

#include "wire/log/scan.h"

/* The length of all prefixes of known forms. The text must be padded as scan.h asks. */
size_t prefix_length(struct span text);

#endif
