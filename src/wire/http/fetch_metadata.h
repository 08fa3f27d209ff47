/* A browser's Sec-Fetch-Dest, Sec-Fetch-Mode and Sec-Fetch-Site headers. Each has a closed set of
 * values, so all three fit into one number, which is 0 if there are none. */
#ifndef INKLING_WIRE_HTTP_FETCH_METADATA_H
#define INKLING_WIRE_HTTP_FETCH_METADATA_H

#include "base/span.h"

enum fetch_header {
    FETCH_DEST,
    FETCH_MODE,
    FETCH_SITE,
    FETCH_HEADER_COUNT,
};

const char *fetch_metadata_name(enum fetch_header header);

/* A value that the standard does not list counts as absent. Saved models hold the result. */
uint16_t fetch_metadata_pack(const struct span values[FETCH_HEADER_COUNT]);

/* Empty if the header was absent. */
struct span fetch_metadata_value(uint16_t packed, enum fetch_header header);

#endif
