/* Whether users can hit an HTTPS URL in Squid's cache. They cannot unless Squid bumps their
 * connections to its host, though a prefetch is stored all the same. */
#ifndef INKLING_CLI_HTTPS_HITS_H
#define INKLING_CLI_HTTPS_HITS_H

#include "config/settings.h"

enum https_verdict {
    HTTPS_HITS,    /* also for a URL that is not HTTPS */
    HTTPS_UNKNOWN, /* it cannot be told from here, so go ahead */
    HTTPS_TUNNELLED,
};

struct https_hits;

/* Reads the squid.conf of the Squid that the settings name. It keeps nothing of them. */
struct https_hits *https_hits_new(const struct settings *settings);
void https_hits_free(struct https_hits *hits);

/* Unless users hit, `reason` gets a sentence that says why. Where only some hosts are bumped, this
 * opens one tunnel through Squid for each origin, which can take seconds. */
enum https_verdict https_hits_judge(struct https_hits *hits, const char *url, const char **reason);

#endif
