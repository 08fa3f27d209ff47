/* The origins at private addresses that a log shows, for advice on fetch.allow_networks. */
#ifndef INKLING_REPLAY_LOG_PRIVATE_ORIGINS_H
#define INKLING_REPLAY_LOG_PRIVATE_ORIGINS_H

#include "base/address.h"
#include "wire/log/line.h"

enum {
    PRIVATE_ORIGINS_LISTED = 16
};

/* Zeroed, it is empty. */
struct private_origins {
    uint64_t fetches;     /* the lines that went to one */
    uint64_t all_fetches; /* those that went anywhere */
    /* Single addresses while there is room, and then the private networks that hold them. */
    struct network networks[PRIVATE_ORIGINS_LISTED];
    size_t count;
};

/* Link-local addresses are never listed: no operator should be led to open them. */
void private_origins_note(struct private_origins *origins, const struct log_line *line);

#endif
