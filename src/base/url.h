/* The parts of an absolute http or https URL, as spans into its text. */
#ifndef INKLING_BASE_URL_H
#define INKLING_BASE_URL_H

#include "base/span.h"

enum {
    URL_MOST_BYTES = 8192 /* Squid's own limit */
};

struct url {
    struct span origin;    /* "https://host:8443" */
    struct span authority; /* "host:8443" */
    struct span host;      /* an IPv6 address keeps its brackets */
    struct span path;      /* with the query; may be empty */
};

/* False for other schemes, credentials, an empty host, spaces and control bytes: a URL that
 * passes is safe in a request line. */
bool url_parse(struct span text, struct url *url);

/* Whether the text is a host alone. */
bool url_is_host(struct span text);

/* Whether `host` is `domain` or lies under it. */
bool url_host_within(struct span host, struct span domain);

/* By its ending alone. */
bool url_looks_like_page(struct span url);

#endif
