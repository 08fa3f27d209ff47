/* Turns a census into resources for the simulated Squid.
 *
 * Most URLs are requested too seldom to show whether they are stored, or for how long. They are
 * taken to be like their kin: those of the same host, ending and order of size. That leaves room,
 * so there are three readings, each of which agrees with all that the log shows. */
#ifndef INKLING_REPLAY_INFER_READINGS_H
#define INKLING_REPLAY_INFER_READINGS_H

#include "replay/infer/census.h"

enum reading {
    READING_LIKELY,
    READING_CAUTIOUS, /* fewer URLs are stored, and for less long */
    READING_GENEROUS,
    READING_COUNT,
};

/* Fills a resource for each URL, in each reading. `miss_odds` is how often a URL that Squid stores
 * has a miss all the same. */
void readings_make(const struct census *census, double miss_odds,
                   struct resource *const resources[READING_COUNT]);

#endif
