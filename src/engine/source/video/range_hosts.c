#include "engine/source/video/range_hosts.h"

#include "base/alloc.h"
#include "base/url.h"

enum {
    SILENCE_S = 7 * 24 * 3600,
    LEAST_SAVING_BYTES = 16 << 20,
};

static struct range_host *find(struct range_hosts *hosts, struct span name)
{
    for (size_t i = 0; i < RANGE_HOSTS_MOST; i++)
        if (span_equal(span_of(hosts->hosts[i].name), name))
            return &hosts->hosts[i];
    return NULL;
}

static struct range_host *add(struct range_hosts *hosts, struct span name)
{
    struct range_host added = {0};
    if (!span_copy_to(name, added.name, sizeof added.name))
        return NULL;
    struct range_host *least = hosts->hosts;
    for (size_t i = 1; i < RANGE_HOSTS_MOST; i++)
        if (hosts->hosts[i].upstream_bytes < least->upstream_bytes)
            least = &hosts->hosts[i];
    *least = added;
    return least;
}

void range_hosts_note(struct range_hosts *hosts, struct span name, uint64_t upstream_bytes,
                      uint64_t file_bytes, uint32_t now_s)
{
    struct range_host *host = find(hosts, name);
    /* Without the size of their file, these bytes would all look needless. */
    if (!host && (!file_bytes || !(host = add(hosts, name))))
        return;
    host->noted_s = now_s;
    host->files += file_bytes > 0;
    host->file_bytes += file_bytes;
    host->upstream_bytes += upstream_bytes;
    host->largest_bytes = MAX_OF(host->largest_bytes, file_bytes);
}

void range_hosts_forget(struct range_hosts *hosts, struct span domain)
{
    for (struct range_host *host = hosts->hosts; host < hosts->hosts + RANGE_HOSTS_MOST; host++)
        if (url_host_within(span_of(host->name), domain))
            *host = (struct range_host){0};
}

size_t range_hosts_review(struct range_hosts *hosts, uint32_t now_s)
{
    size_t advised = 0;
    for (struct range_host *host = hosts->hosts; host < hosts->hosts + RANGE_HOSTS_MOST; host++) {
        if (host->files && now_s - host->noted_s >= SILENCE_S)
            *host = (struct range_host){0};
        advised += range_host_is_advised(host);
    }
    return advised;
}

bool range_host_is_advised(const struct range_host *host)
{
    return host->upstream_bytes > host->file_bytes &&
           host->upstream_bytes - host->file_bytes >=
               MAX_OF(host->file_bytes / 2, LEAST_SAVING_BYTES);
}
