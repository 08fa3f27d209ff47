#include "engine/source/ranges/range_hosts.h"

#include "base/alloc.h"
#include "base/url.h"

enum {
    SILENCE_S = 7 * 24 * 3600,
    LEAST_SAVING_BYTES = 16 << 20,
    /* A fill for a client who stops wastes most of a file, so 2 downloads in 3 must be whole. */
    PARTIAL_WEIGHT = 2,
    MOST_LEANING = 4,
};

/* RANGE_HOSTS_MOST if there is none. */
static size_t index_of(const struct range_hosts *hosts, struct span name)
{
    for (size_t i = 0; name.length && i < RANGE_HOSTS_MOST; i++)
        if (span_equal(span_of(hosts->hosts[i].name), name))
            return i;
    return RANGE_HOSTS_MOST;
}

static struct range_host *find(struct range_hosts *hosts, struct span name)
{
    size_t index = index_of(hosts, name);
    return index < RANGE_HOSTS_MOST ? &hosts->hosts[index] : NULL;
}

static void add(struct range_hosts *hosts, struct span name)
{
    struct range_host added = {0};
    if (!name.length || !span_copy_to(name, added.name, sizeof added.name))
        return;
    struct range_host *least = hosts->hosts;
    for (size_t i = 1; i < RANGE_HOSTS_MOST; i++)
        if (hosts->hosts[i].upstream_bytes < least->upstream_bytes)
            least = &hosts->hosts[i];
    *least = added;
}

void range_hosts_note(struct range_hosts *hosts, struct span name, uint64_t upstream_bytes,
                      uint64_t file_bytes, uint32_t now_s)
{
    /* Without the size of their file, these bytes would all look needless. */
    if (index_of(hosts, name) == RANGE_HOSTS_MOST && file_bytes)
        add(hosts, name);
    struct range_host *host = find(hosts, name);
    if (!host)
        return;
    host->noted_s = now_s;
    host->files += file_bytes > 0;
    host->file_bytes += file_bytes;
    host->upstream_bytes += upstream_bytes;
    host->largest_bytes = MAX_OF(host->largest_bytes, file_bytes);
}

void range_hosts_note_download(struct range_hosts *hosts, struct span name, bool is_whole)
{
    struct range_host *host = find(hosts, name);
    if (host)
        host->leaning = (int8_t)(is_whole ? MIN_OF(host->leaning + 1, MOST_LEANING)
                                          : MAX_OF(host->leaning - PARTIAL_WEIGHT, -MOST_LEANING));
}

enum host_habit range_hosts_habit(const struct range_hosts *hosts, struct span name)
{
    size_t index = index_of(hosts, name);
    if (index == RANGE_HOSTS_MOST || !hosts->hosts[index].leaning)
        return HABIT_UNKNOWN;
    return hosts->hosts[index].leaning > 0 ? HABIT_WHOLE : HABIT_PARTS;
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
