/* How the URLs of a repository are taken apart, and spelled as its clients spell them. */
#ifndef INKLING_WIRE_READ_PACKAGE_SPELLING_H
#define INKLING_WIRE_READ_PACKAGE_SPELLING_H

#include "base/buffer.h"

enum {
    REPOSITORY_URL_MOST_BYTES = 1024
};

/* Squid's key is the URL as it is spelled, and clients differ: this is a mask of their habits.
 * Saved models hold these bits. */
enum url_habit {
    ESCAPES_PLUS = 1 << 0,
    ESCAPES_TILDE = 1 << 1,
    ESCAPES_CARET = 1 << 2,
    ESCAPES_IN_CAPITALS = 1 << 3,
};

/* Corrects the habits by what a client's URL shows of them. */
unsigned url_habits_learn(unsigned habits, struct span url);

/* Replaces `out` with a file's URL. False if the path could lead out of the repository. */
bool url_spell(struct span root, struct span path, unsigned url_habits, struct buffer *out);

/* Empty if the result does not fit. */
struct span url_unescape(struct span text, char *room, size_t size);

/* The URL up to the last `folder`, such as "/dists/", with that one's first slash. Empty if its
 * path has no such folder. */
struct span url_before(struct span url, struct span folder);

/* Takes what follows the last separator, or everything. */
struct span cut_last(struct span *rest, char separator);

/* Takes the ending from a text that has it. */
bool cut_ending(struct span *text, struct span ending);

#endif
