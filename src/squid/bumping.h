/* Whether a Squid sees into users' HTTPS, as far as its squid.conf tells. */
#ifndef INKLING_SQUID_BUMPING_H
#define INKLING_SQUID_BUMPING_H

#include "squid/conf.h"

struct bumping {
    bool sees_into_tls;                 /* on some port, and for some hosts at least */
    const struct directive *proxy_port; /* the first http_port that may bump, or NULL */
};

struct bumping bumping_read(const struct squid_conf *conf);

#endif
