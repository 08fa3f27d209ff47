/* Has the daemon prefetch URLs, and waits for what comes of them. */
#ifndef INKLING_CLI_ERRAND_H
#define INKLING_CLI_ERRAND_H

#include "cli/remote.h"

#include <signal.h>

struct errand {
    const struct settings *settings;
    bool now;
    bool purges;           /* its URLs, instead of fetching them */
    sigset_t stop_signals; /* blocked, and taken between polls */
    json_t *told;          /* the reasons for waiting that have been shown, as keys */
    size_t done_count;     /* of URLs in earlier batches */
    size_t count;          /* in all batches */
    bool shows_progress;   /* on the terminal's last line */
};

/* The settings must outlive it. */
struct errand errand_begin(const struct settings *settings, bool now);
void errand_end(struct errand *errand);

/* Waits before the next poll, the longer the more there have been. False if it is interrupted. */
bool errand_pause(const struct errand *errand, unsigned polls, struct error *error);

/* Says once why it waits, unless `waiting` is empty, and in a terminal shows the progress. */
void errand_tell(struct errand *errand, const char *waiting, size_t done_count, size_t count);

/* Clears the progress, so that something else can be printed. */
void errand_hush(struct errand *errand);

/* Marks the results as not held where Squid gives inkling another page for every URL. `urls` has
 * an entry with the URL of each. Returns how many it marked. */
size_t errand_discount_rewritten(const struct settings *settings, const json_t *urls,
                                 json_t *results);

/* `urls` has at most MANUAL_MOST_URLS. `results` is NULL if the daemon did not take them, and else
 * an array for the caller, which lacks the unfinished ones if this returns false. */
bool errand_run(struct errand *errand, json_t *urls, json_t **results, struct error *error);

#endif
