/* Learns which sites' pages are worth reading for hints. A site's templates mostly have them or
 * lack them, so after a few reads in vain only a sample of its pages is read. */
#ifndef INKLING_ENGINE_SOURCE_HINT_YIELD_H
#define INKLING_ENGINE_SOURCE_HINT_YIELD_H

#include <stdbool.h>
#include <stdint.h>

enum {
    HINT_YIELD_SITES = 4096
};

struct hinting_site {
    uint16_t tag;
    uint8_t barren; /* reads since the last that found a hint */
    bool has_hinted;
};

/* A zeroed one reads every page. A newer site takes an older one's slot, but
 * only slowly that of one with hints. */
struct hint_yield {
    struct hinting_site sites[HINT_YIELD_SITES];
    float lacking; /* of sites whose first read found none, less a half */
    unsigned passed_over;
};

/* `site` is a well scattered hash. */
bool hint_yield_is_worth_a_read(struct hint_yield *yield, uint64_t site);
void hint_yield_note(struct hint_yield *yield, uint64_t site, bool found);

#endif
