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

static inline struct span url_without_query(struct span url)
{
    return span_cut(&url, '?');
}

/* What follows the last slash of the path. */
struct span url_file_name(struct span url);

/* Of that name, with the dot: ".deb", ".tar.xz". Empty if there is none, or it is a number. */
struct span url_extension(struct span url);

/* The length of the longest ending that two paths share and that begins with a slash. */
size_t url_shared_path_bytes(struct span one, struct span other);

/* Of "name=value". A parameter that is only a value has an empty name. */
static inline struct span url_parameter_name(struct span parameter)
{
    return span_has(parameter, '=') ? span_cut(&parameter, '=') : (struct span){0};
}

/* Turns each %XX into its byte. `out` has room for the text, and may be where it lies. */
struct span url_decode(struct span text, char *out);

/* By its ending alone. */
bool url_looks_like_page(struct span url);

#endif
