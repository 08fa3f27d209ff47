/* Has the daemon prefetch URLs, and waits for what comes of them. */
#ifndef INKLING_CLI_ERRAND_H
#define INKLING_CLI_ERRAND_H

#include "cli/remote.h"

#include <signal.h>

/* The caller owns what it points to. */
struct errand {
    const struct settings *settings;
    bool now;
    sigset_t stop_signals; /* blocked by the caller, and taken between polls */
    json_t *told;          /* the reasons for waiting that have been shown, as keys */
};

/* `urls` has at most MANUAL_MOST_URLS. `results` is NULL if the daemon did not take them, and else
 * an array for the caller, which lacks the unfinished ones if this returns false. */
bool errand_run(const struct errand *errand, json_t *urls, json_t **results, struct error *error);

#endif
