/* The made-up web of `synth isp`, and what its visitors request. Every object follows from the seed
 * and its name, so the web takes no memory. */
#ifndef INKLING_REPLAY_SYNTH_WEB_H
#define INKLING_REPLAY_SYNTH_WEB_H

#include "base/span.h"

enum web_kind {
    WEB_PAGE,
    WEB_STYLE,
    WEB_SCRIPT,
    WEB_IMAGE,
    WEB_BEACON, /* never requested twice */
    WEB_PLAYLIST,
    WEB_SEGMENT,
    WEB_ROBOTS,
    WEB_TUNNEL,
};

struct web_url {
    char text[80];
};

struct web_request {
    int64_t start_ms;
    struct web_url url;
    struct web_url referrer; /* may be empty */
    uint64_t bytes;
    uint32_t user;
    uint32_t lifetime_s; /* 0: private */
    uint16_t status;     /* that the origin gives */
    uint8_t kind;
    bool varies;      /* on Accept if it is an image, and else on Accept-Encoding */
    bool conditional; /* the browser has a copy */
    bool robot;
};

struct web {
    uint64_t seed;
    uint64_t random;
    uint32_t sites;
    void (*take)(void *context, const struct web_request *request);
    void *context;
};

/* Gives all requests of one visit to `take`, in no particular order. */
void web_visit(struct web *web, uint32_t user, int64_t start_ms);

#endif
