#include "engine/source/ranges/versions.h"

enum {
    QUIET_S = 60,        /* a recording grows by a segment every 2 to 10 s */
    QUIET_AGAIN_S = 900, /* after a change has been seen, since an upload may pause and go on */
    LASTING_S = 3600,    /* a lifetime that nobody gives to a download that is incomplete */
};

void versions_note(struct versions *versions, const struct reply_facts *facts, uint32_t now_s)
{
    const struct reply_facts *latest = &versions->latest;
    /* Some servers give one file another ETag on each of their machines. */
    if (facts->size != latest->size || facts->modified_s != latest->modified_s ||
        (!facts->modified_s && facts->validator != latest->validator)) {
        versions->has_changed = latest->size > 0;
        versions->since_s = now_s;
    }
    versions->seen_s = now_s;
    versions->latest = *facts;
    versions->latest.links = (struct span){0};
}

bool versions_are_final(const struct versions *versions, bool is_played, bool is_listed)
{
    const struct reply_facts *facts = &versions->latest;
    uint32_t watched_s = versions->seen_s - versions->since_s;
    if (versions->has_changed)
        return watched_s >= QUIET_AGAIN_S;
    if (is_listed || watched_s >= QUIET_S)
        return true;
    if (facts->modified_s)
        return facts->date_s >= (uint64_t)facts->modified_s + QUIET_S;
    return !is_played && facts->explicit_lifetime && facts->lifetime_s >= LASTING_S;
}
