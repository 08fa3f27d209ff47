#include "engine/source/hint_yield.h"

#include <math.h>

enum {
    SITE_SLOTS = 4096,
    SAMPLE_EVERY = 16,
    MEAN_OF_SITES = 256,
    PATIENT_READS = 64, /* in vain, at a site that has had hints */
};

#define BARREN_SHARE 0.7F /* of the pages of a site that has hints */
#define LEAST_ODDS 0.02F  /* of that, for a read to be worth Squid's time */

struct hinting_site {
    uint16_t tag;
    uint8_t barren; /* reads since the last that found a hint */
    bool has_hinted;
};

void hint_yield_init(struct hint_yield *yield)
{
    *yield = (struct hint_yield){.sites = DIRECT_TABLE_OF(struct hinting_site, tag, SITE_SLOTS)};
}

void hint_yield_free(struct hint_yield *yield)
{
    direct_table_free(&yield->sites);
    hint_yield_init(yield);
}

static struct hinting_site recall(const struct hint_yield *yield, uint64_t site)
{
    const struct hinting_site *known = direct_table_get(&yield->sites, site);
    return known ? *known : (struct hinting_site){0};
}

bool hint_yield_is_worth_a_read(struct hint_yield *yield, uint64_t site)
{
    struct hinting_site known = recall(yield, site);
    /* By Bayes' rule, from the share of all sites that have hints. */
    float hinting = (0.5F - yield->lacking) * powf(BARREN_SHARE, known.barren);
    bool likely = known.has_hinted ? known.barren < PATIENT_READS
                                   : hinting >= LEAST_ODDS * (hinting + 0.5F + yield->lacking);
    return likely || ++yield->passed_over % SAMPLE_EVERY == 0;
}

void hint_yield_note(struct hint_yield *yield, uint64_t site, bool found)
{
    struct hinting_site known = recall(yield, site);
    if (!known.barren && !known.has_hinted)
        yield->lacking += ((found ? -0.5F : 0.5F) - yield->lacking) / MEAN_OF_SITES;
    known.has_hinted |= found;
    known.barren = found ? 0 : (uint8_t)(known.barren + (known.barren < UINT8_MAX));
    struct hinting_site *slot = direct_table_slot(&yield->sites, site);
    if (!direct_table_matches(&yield->sites, slot, site) && slot->has_hinted && !found &&
        slot->barren < PATIENT_READS) {
        slot->barren++;
        return;
    }
    slot = direct_table_obtain(&yield->sites, site);
    slot->barren = known.barren;
    slot->has_hinted = known.has_hinted;
}
