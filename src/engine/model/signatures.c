#include "engine/model/signatures.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    EXPIRY_SLOTS = 8192,
    UNSTATED_LIFE_S = 300,          /* few signatures are made for less */
    LONGEST_LIFE_S = 7 * 24 * 3600, /* S3's limit; a later time is some other number */
    MARGIN_S = 5,                   /* for the way to the origin */
    TIME_DIGITS = 10,
};

struct expiry {
    uint64_t url;
    uint32_t until_s;
};

void signatures_init(struct signatures *signatures, uint64_t seed)
{
    *signatures = (struct signatures){DIRECT_TABLE_OF(struct expiry, url, EXPIRY_SLOTS), seed};
}

void signatures_free(struct signatures *signatures)
{
    direct_table_free(&signatures->expiries);
}

/* Most schemes state a Unix time, each under a name of its own: Expires=, exp=, P1=, e=. Returns
 * the seconds until the earliest that lies ahead, or 0. */
static uint32_t stated_life_s(struct span query, uint64_t unix_s)
{
    uint64_t life_s = UINT64_MAX;
    while (query.length) {
        span_cut(&query, '=');
        size_t digits = 0;
        while (digits < query.length && query.data[digits] >= '0' && query.data[digits] <= '9')
            digits++;
        uint64_t time_s;
        if (digits == TIME_DIGITS && span_to_number(span_first(query, digits), &time_s) &&
            time_s > unix_s)
            life_s = MIN_OF(life_s, time_s - unix_s);
    }
    return life_s <= LONGEST_LIFE_S ? (uint32_t)life_s : 0;
}

void signatures_note(struct signatures *signatures, const struct reply_event *reply, uint32_t now_s)
{
    struct span query = reply->request.url;
    span_cut(&query, '?');
    /* It is the origin's clock that judges a signature. */
    uint32_t life_s = stated_life_s(query, (uint64_t)reply->facts.date_s + reply->facts.age_s);
    if (!life_s)
        return;
    struct expiry *expiry =
        direct_table_obtain(&signatures->expiries, hash_span(reply->request.url, signatures->seed));
    expiry->until_s = now_s + life_s;
}

bool signatures_may_have_expired(const struct signatures *signatures, struct span url,
                                 uint32_t used_s, uint32_t now_s)
{
    const struct expiry *expiry =
        direct_table_get(&signatures->expiries, hash_span(url, signatures->seed));
    return span_has(url, '?') &&
           now_s + MARGIN_S >= (expiry ? expiry->until_s : used_s + UNSTATED_LIFE_S);
}
