/* The hosts of a log's CONNECT tunnels, for advice on which of them to bump. */
#ifndef INKLING_REPLAY_LOG_TUNNEL_HOSTS_H
#define INKLING_REPLAY_LOG_TUNNEL_HOSTS_H

#include "base/containers/table.h"
#include "wire/log/line.h"

struct tunnel_host {
    uint64_t key;
    uint64_t bytes;
    uint64_t tunnels;
    uint64_t visits; /* one for each client on each day */
    uint64_t clients;
    char name[88]; /* cut if it is longer; with the port, unless that is 443 */
};

struct tunnel_hosts {
    struct table hosts;
    struct table seen; /* hashes of a host and a client, with and without the day */
    uint64_t visits;
};

void tunnel_hosts_init(struct tunnel_hosts *all);
void tunnel_hosts_free(struct tunnel_hosts *all);
void tunnel_hosts_note(struct tunnel_hosts *all, const struct log_line *line);

enum tunnel_order {
    TUNNELS_BY_BYTES,
    TUNNELS_BY_VISITS,
};

/* Fills `best` with up to `most` hosts, the greatest first, and returns their number. */
size_t tunnel_hosts_rank(const struct tunnel_hosts *all, enum tunnel_order order,
                         struct tunnel_host *best, size_t most);

#endif
