/* What syslog and the journal put before a line. */
#ifndef INKLING_WIRE_LOG_SYSLOG_H
#define INKLING_WIRE_LOG_SYSLOG_H

#include "wire/log/scan.h"

/* The length of the prefix, or 0 if there is none. The text must be padded as scan.h asks. */
size_t syslog_prefix_length(struct span text);

/* A quick test, which every line with a prefix passes and most others fail. */
SCAN_INLINE bool syslog_is_possible(struct span text)
{
    return text.length > 16 && (text.data[0] == '<' || text.data[1] == ' ' || text.data[3] == ' ' ||
                                text.data[4] == '-');
}

#endif
