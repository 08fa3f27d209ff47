#include "base/event.h"

const char *vary_header_name(enum vary_header header)
{
    static const char *const names[VARY_HEADER_COUNT] = {
        [VARY_ACCEPT_ENCODING] = "Accept-Encoding",
        [VARY_ACCEPT_LANGUAGE] = "Accept-Language",
        [VARY_USER_AGENT] = "User-Agent",
        [VARY_ACCEPT] = "Accept",
        [VARY_ORIGIN] = "Origin",
    };
    return names[header];
}
