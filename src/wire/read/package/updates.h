/* What the readers of repositories share: where an index points, and which of its packages are the
 * newest versions of those wanted. */
#ifndef INKLING_WIRE_READ_PACKAGE_UPDATES_H
#define INKLING_WIRE_READ_PACKAGE_UPDATES_H

#include "wire/read/reading.h"

struct update;

/* The caller sets `reading`, and zeroes the rest. */
struct updates {
    struct reading *reading;
    struct update *newest; /* one for each wanted package */
};

/* `path` is as the index gives it, and `root` is a URL that ends in a slash. */
void updates_note(struct updates *updates, struct span root, struct span path, uint64_t size);

/* Adds them to the document, and frees the rest. */
void updates_end(struct updates *updates);

/* The URL up to the last `folder`, such as "/dists/", with that one's first slash. Empty if there
 * is no such folder. */
struct span repository_root(struct span url, struct span folder);

/* Replaces `out` with a file's URL. False if the path could lead out of the repository. */
bool repository_url(struct span root, struct span path, unsigned url_habits, struct buffer *out);

#endif
