/* For each host, whether its clients take whole files, and what their ranges have cost against what
 * whole files would have. The latter is the evidence for advising range_offset_limit. */
#ifndef INKLING_ENGINE_SOURCE_RANGES_RANGE_HOSTS_H
#define INKLING_ENGINE_SOURCE_RANGES_RANGE_HOSTS_H

#include "base/span.h"

enum {
    RANGE_HOSTS_MOST = 64
};

struct range_host {
    char name[254]; /* empty in a vacant one */
    int8_t leaning; /* above 0 if its latest downloads were mostly of whole files */
    uint32_t noted_s;
    uint64_t files;
    uint64_t file_bytes;     /* of each file that was taken in ranges, once */
    uint64_t upstream_bytes; /* of the ranges and the fills */
    uint64_t largest_bytes;
};

/* A zeroed one is empty. */
struct range_hosts {
    struct range_host hosts[RANGE_HOSTS_MOST];
};

/* Counts bytes that came from a host. `file_bytes` is 0, except for a file's first range. A new
 * host takes the place of the one that has sent least. */
void range_hosts_note(struct range_hosts *hosts, struct span name, uint64_t upstream_bytes,
                      uint64_t file_bytes, uint32_t now_s);

enum host_habit {
    HABIT_UNKNOWN,
    HABIT_WHOLE,
    HABIT_PARTS,
};

/* A download that began in order has ended. A host that is not in the table is left out. */
void range_hosts_note_download(struct range_hosts *hosts, struct span name, bool is_whole);

enum host_habit range_hosts_habit(const struct range_hosts *hosts, struct span name);

void range_hosts_forget(struct range_hosts *hosts, struct span domain);

/* Forgets the hosts that have been silent for a week, and counts those that are advised. */
size_t range_hosts_review(struct range_hosts *hosts, uint32_t now_s);

/* Whether fetching each file whole at its first range would have been clearly cheaper. */
bool range_host_is_advised(const struct range_host *host);

#endif
