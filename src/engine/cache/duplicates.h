/* Finds files that Squid fetches again under another URL: with a new query, or from a mirror. A
 * store ID helper can give such URLs one key, and `doctor` prints the lines for it.
 *
 * A wrong line would serve wrong bytes. So a kind of URL is reported only after several files have
 * had the same length and validator under both URLs, and never if one file has differed. Only
 * hosts, directories and the names of parameters are kept, never their values. */
#ifndef INKLING_ENGINE_CACHE_DUPLICATES_H
#define INKLING_ENGINE_CACHE_DUPLICATES_H

#include "base/containers/direct_table.h"
#include "engine/model/objects.h"

enum {
    DUPLICATE_KINDS = 32,          /* more than an operator would act on */
    DUPLICATE_TEXT_BYTES = 200,    /* a host and the start of a path */
    DUPLICATE_MOST_PARAMETERS = 9, /* the helper's $1 to $9 */
    DUPLICATE_WITNESSES = 3,       /* one or two files can be alike by accident */
};

/* The URLs that have one start and one extension. A zeroed one is vacant. */
struct duplicate_kind {
    uint64_t key;
    char start[DUPLICATE_TEXT_BYTES];  /* an origin; of a mirror, maybe with directories */
    char mirror[DUPLICATE_TEXT_BYTES]; /* the other start; empty if it is the query that differs */
    char names[DUPLICATE_TEXT_BYTES];  /* of the query's parameters, in order, each with "&" */
    char extension[16];
    uint16_t changing; /* a bit for each of those parameters */
    uint32_t noted_s;
    uint64_t witnesses[DUPLICATE_WITNESSES]; /* hashes of distinct queries, or of files */
    uint64_t repeated_bytes;
};

struct duplicates {
    struct direct_table files;
    struct direct_table refuted;  /* keys of kinds */
    struct duplicate_kind *kinds; /* NULL until the first is found */
};

void duplicates_init(struct duplicates *all);
void duplicates_free(struct duplicates *all);
size_t duplicates_memory(const struct duplicates *all);

/* Takes in a user's reply, which was for that object. */
void duplicates_note(struct duplicates *all, const struct objects *objects, uint32_t object,
                     const struct reply_event *reply);

void duplicates_forget(struct duplicates *all, struct span domain);

/* Fills `proven` with the kinds that deserve a line, and returns their number. */
size_t duplicates_proven(const struct duplicates *all, uint32_t now_s,
                         const struct duplicate_kind *proven[DUPLICATE_KINDS]);

#endif
