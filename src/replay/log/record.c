#include "replay/log/record.h"

static const struct {
    const char *key;
    const char *phrase;
} omissions[OMISSION_COUNT] = {
    [OMITTED_BLANK] = {"blank", "blank or a comment"},
    [OMITTED_MALFORMED] = {"malformed", "not understood"},
    [OMITTED_CUT] = {"cut", "cut off at the end of a file"},
    [OMITTED_PREFETCH] = {"prefetch", "a prefetch"},
    [OMITTED_MANAGER] = {"manager", "a request to Squid's cache manager"},
    [OMITTED_CHALLENGE] = {"challenge", "a demand for proxy credentials"},
    [OMITTED_BUMPED] = {"bumped", "the CONNECT of a bumped connection"},
    [OMITTED_TUNNEL] = {"tunnel", "a CONNECT tunnel"},
    [OMITTED_ERROR] = {"error", "an error: line of Squid's"},
    [OMITTED_METHOD] = {"not_get", "not a GET"},
    [OMITTED_STATUS] = {"not_200", "a status other than 200"},
    [OMITTED_EMPTY] = {"empty", "a size of 0"},
    [OMITTED_DYNAMIC] = {"dynamic", "a query or cgi-bin"},
    [OMITTED_AUTHORIZED] = {"authorized", "sent with Authorization"},
};

const char *omission_key(enum omission reason)
{
    return omissions[reason].key;
}

const char *omission_phrase(enum omission reason)
{
    return omissions[reason].phrase;
}
