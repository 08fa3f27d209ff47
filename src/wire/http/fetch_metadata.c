#include "wire/http/fetch_metadata.h"

enum {
    VALUE_BITS = 5,
    MOST_VALUES = 1 << VALUE_BITS,
};

/* A value's number is its place here, so add at the end. */
static const char *const known[FETCH_HEADER_COUNT][MOST_VALUES] = {
    [FETCH_DEST] = {"",         "image",         "script",       "style",        "empty",
                    "document", "font",          "video",        "audio",        "iframe",
                    "frame",    "embed",         "object",       "manifest",     "track",
                    "worker",   "serviceworker", "sharedworker", "audioworklet", "paintworklet",
                    "json",     "report",        "xslt"},
    [FETCH_MODE] = {"", "no-cors", "cors", "navigate", "same-origin"},
    [FETCH_SITE] = {"", "same-origin", "cross-site", "same-site", "none"},
};

const char *fetch_metadata_name(enum fetch_header header)
{
    static const char *const names[] = {"Sec-Fetch-Dest", "Sec-Fetch-Mode", "Sec-Fetch-Site"};
    return names[header];
}

uint16_t fetch_metadata_pack(const struct span values[FETCH_HEADER_COUNT])
{
    unsigned packed = 0;
    for (unsigned header = 0; header < FETCH_HEADER_COUNT; header++)
        for (unsigned i = 1; values[header].length && known[header][i]; i++)
            if (span_equal(values[header], span_of(known[header][i]))) {
                packed |= i << header * VALUE_BITS;
                break;
            }
    return (uint16_t)packed;
}

struct span fetch_metadata_value(uint16_t packed, enum fetch_header header)
{
    return span_of(known[header][(packed >> header * VALUE_BITS) % MOST_VALUES]);
}
