#include "replay/log/tunnel_hosts.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    MOST_HOSTS = 1 << 16,
    MOST_SEEN = 1 << 21, /* about 30 MB */
    DAY_MS = 24 * 3600 * 1000,
};

void tunnel_hosts_init(struct tunnel_hosts *all)
{
    *all = (struct tunnel_hosts){0};
    table_init(&all->hosts, sizeof(struct tunnel_host));
    table_init(&all->seen, sizeof(uint64_t));
}

void tunnel_hosts_free(struct tunnel_hosts *all)
{
    table_free(&all->hosts);
    table_free(&all->seen);
}

/* Under a quarter of the hosts can have four times the mean of either measure, so half go. */
static void drop_small_hosts(struct tunnel_hosts *all)
{
    double bytes = 0;
    for (uint32_t slot = 1; slot < all->hosts.end; slot++) {
        const struct tunnel_host *host = table_peek(&all->hosts, slot);
        bytes += host ? (double)host->bytes : 0;
    }
    for (uint32_t slot = 1; slot < all->hosts.end; slot++) {
        const struct tunnel_host *host = table_peek(&all->hosts, slot);
        if (host && (double)host->bytes <= 4 * bytes / MOST_HOSTS &&
            host->visits <= 4 * all->visits / MOST_HOSTS)
            table_remove(&all->hosts, slot);
    }
}

/* Once the table is full it starts again, and so counts some clients twice. */
static bool is_new(struct tunnel_hosts *all, uint64_t key)
{
    if (table_find(&all->seen, key))
        return false;
    if (all->seen.count == MOST_SEEN) {
        table_free(&all->seen);
        table_init(&all->seen, sizeof key);
    }
    table_add(&all->seen, key);
    return true;
}

void tunnel_hosts_note(struct tunnel_hosts *all, const struct log_line *line)
{
    struct span name = line->url;
    if (span_ends_nocase(name, SPAN(":443")))
        name.length -= strlen(":443");
    uint64_t key = hash_span(name, 0);
    if (all->hosts.count == MOST_HOSTS && !table_find(&all->hosts, key))
        drop_small_hosts(all);
    struct tunnel_host *host = table_obtain(&all->hosts, key);
    if (!host->tunnels++)
        span_copy_to(span_first(name, sizeof host->name - 1), host->name, sizeof host->name);
    host->bytes += line->bytes;
    uint64_t client = hash_span(line->client, key);
    if (!is_new(all, hash_mix(client + (uint64_t)(line->start_ms / DAY_MS))))
        return;
    host->visits++;
    all->visits++;
    host->clients += is_new(all, client);
}

static bool precedes(const struct tunnel_host *one, const struct tunnel_host *other,
                     enum tunnel_order order)
{
    if (order == TUNNELS_BY_VISITS && one->visits != other->visits)
        return one->visits > other->visits;
    return one->bytes != other->bytes ? one->bytes > other->bytes
                                      : strcmp(one->name, other->name) < 0;
}

size_t tunnel_hosts_rank(const struct tunnel_hosts *all, enum tunnel_order order,
                         struct tunnel_host *best, size_t most)
{
    size_t count = 0;
    for (uint32_t slot = 1; slot < all->hosts.end; slot++) {
        const struct tunnel_host *host = table_peek(&all->hosts, slot);
        if (!host)
            continue;
        size_t at = count;
        while (at && precedes(host, &best[at - 1], order))
            at--;
        if (at == most)
            continue;
        count = MIN_OF(count + 1, most);
        memmove(best + at + 1, best + at, (count - 1 - at) * sizeof *best);
        best[at] = *host;
    }
    return count;
}
