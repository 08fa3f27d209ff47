/* One request from a command to Squid, with only-if-cached, so that Squid never passes it on. */
#ifndef INKLING_CLI_PROBE_H
#define INKLING_CLI_PROBE_H

#include "base/address.h"
#include "base/buffer.h"
#include "squid/conf.h"

#include <jansson.h>

/* Of URLs that nobody serves. */
#define PROBE_ABSENT_PATH "/inkling-doctor"

enum {
    PROBE_NOT_CACHED = 504
};

struct probe {
    struct endpoint port;
    struct address_text source; /* the address to send from; empty for any */
    bool tunnels;               /* HTTPS goes by CONNECT, as a browser's does */
    json_t *headers;            /* names and values to add; may be NULL */
};

struct probe_reply {
    long status;     /* 0 if there is none */
    bool from_squid; /* it is an error page of Squid's */
};

/* Where this http_port line takes a user's request from this machine. The port is 0 if Squid is no
 * ordinary proxy there. */
struct endpoint probe_users_port(const struct directive *line);

/* `target` is a URL, or the path of a page of Squid's own. The start of the body is added to
 * `body`, unless that is NULL. */
struct probe_reply probe_send(const struct probe *probe, const char *target, struct buffer *body);

/* The same, for PROBE_ABSENT_PATH at the origin of `url`. */
struct probe_reply probe_send_absent(const struct probe *probe, const char *url);

#endif
