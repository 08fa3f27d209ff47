#include "engine/origin/suspects.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "base/hash.h"
#include "engine/model/headers/siblings.h"
#include "engine/model/objects.h"

enum {
    OFFENCE_SLOTS = 4096,
    BYTES_PER_COMPARISON = 16 << 10, /* of model.memory */
    LEAST_COMPARISONS = 256,
    GOOD_PER_OFFENCE = 32, /* replies as expected that make up for one: objects do change */
    SAME_S = 6 * 3600,     /* a few small requests a day, for an origin that is in use */
};

/* A mirror that is being synchronised is right again in minutes; a stand-in is there for good. */
static const struct backoff offence_wait_s = {1, 60, 6 * 3600};

/* The file may only have changed between the two requests. */
static const struct backoff difference_wait_s = {1, 600, 24 * 3600};

struct offence {
    uint32_t tag;
    uint32_t until_s;
    uint32_t weight; /* GOOD_PER_OFFENCE for each, less one for each good reply since */
};

struct comparison {
    uint32_t tag;
    uint32_t until_s;
    uint32_t differences; /* in a row */
    struct sample sample;
    bool is_tried; /* that sample, and not an earlier one */
};

void suspects_init(struct suspects *suspects, uint64_t seed, size_t model_memory)
{
    size_t slots = MAX_OF(model_memory / BYTES_PER_COMPARISON, LEAST_COMPARISONS);
    *suspects = (struct suspects){seed, DIRECT_TABLE_OF(struct offence, tag, OFFENCE_SLOTS),
                                  DIRECT_TABLE_OF(struct comparison, tag, slots)};
}

void suspects_free(struct suspects *suspects)
{
    direct_table_free(&suspects->offences);
    direct_table_free(&suspects->comparisons);
}

size_t suspects_memory(const struct suspects *suspects)
{
    return direct_table_memory(&suspects->offences) + direct_table_memory(&suspects->comparisons);
}

void suspects_note_reply(struct suspects *suspects, uint64_t host, enum source source,
                         bool differed, uint32_t now_s)
{
    uint64_t key = hash_mix(host + source);
    struct offence *offence = differed ? direct_table_obtain(&suspects->offences, key)
                                       : direct_table_get(&suspects->offences, key);
    /* Those that were under way together count as one. */
    if (!offence || now_s < offence->until_s)
        return;
    if (!differed) {
        offence->weight -= offence->weight > 0;
        return;
    }
    offence->weight += GOOD_PER_OFFENCE;
    offence->until_s = now_s + backoff_wait(offence_wait_s, offence->weight / GOOD_PER_OFFENCE);
}

bool suspects_is_paused(const struct suspects *suspects, uint64_t host, enum source source,
                        uint32_t now_s)
{
    const struct offence *offence = direct_table_get(&suspects->offences, hash_mix(host + source));
    return offence && now_s < offence->until_s;
}

/* A guard against hotlinking may look at the path in the Referer, and its stand-in is an image too.
 * Browsers tell another origin no path. */
bool suspects_needs_comparison(const struct object *object)
{
    return object->last.has_cookie ||
           (object->last.content == CONTENT_IMAGE && object->last.referrer == REFERRER_OWN);
}

uint64_t suspects_group(const struct suspects *suspects, const struct url *url)
{
    struct span query = span_after(url->path, 1);
    struct span rest = span_cut(&query, '?');
    struct span directory = span_has(rest, '/') ? span_cut(&rest, '/') : (struct span){0};
    return hash_span(siblings_extension(url),
                     hash_span(directory, hash_span(url->origin, suspects->seed)));
}

void suspects_note_sample(struct suspects *suspects, uint64_t group, struct sample sample,
                          bool missed)
{
    struct comparison *comparison = direct_table_obtain(&suspects->comparisons, group);
    if (missed || !comparison->sample.object) {
        comparison->sample = sample;
        comparison->is_tried = false;
    }
}

void suspects_note_trial(struct suspects *suspects, uint64_t group)
{
    ((struct comparison *)direct_table_obtain(&suspects->comparisons, group))->is_tried = true;
}

enum anonymity suspects_anonymity(const struct suspects *suspects, uint64_t group, uint32_t now_s,
                                  struct sample *sample)
{
    const struct comparison *comparison = direct_table_get(&suspects->comparisons, group);
    if (!comparison)
        return ANONYMITY_UNKNOWN;
    if (now_s < comparison->until_s)
        return comparison->differences ? ANONYMITY_DIFFERS : ANONYMITY_SAME;
    *sample = comparison->sample;
    return sample->object ? ANONYMITY_UNTESTED : ANONYMITY_UNKNOWN;
}

void suspects_note_comparison(struct suspects *suspects, uint64_t group,
                              const struct answer *answer, uint32_t now_s)
{
    struct comparison *comparison = direct_table_obtain(&suspects->comparisons, group);
    if (!answer || comparison->is_tried)
        comparison->sample.object = 0;
    if (!answer || answer->kind != ANSWER_FETCHED)
        return;
    bool differs = answer->setback == SETBACK_UNEXPECTED;
    comparison->differences = differs ? comparison->differences + 1 : 0;
    comparison->until_s =
        now_s + (differs ? backoff_wait(difference_wait_s, comparison->differences) : SAME_S);
}
