#include "squid/fit/comparison.h"

#include "base/alloc.h"

static bool repeats_default_log(const struct squid_conf *snippet)
{
    FOR_DIRECTIVES (log, snippet, "access_log")
        if (span_starts(span_of(directive_word(log, 1)), SPAN("daemon:")))
            return true;
    return false;
}

static void check_logs(struct comparison *comparison)
{
    const struct directive *own = squid_conf_next(comparison->survey->conf, "access_log", NULL);
    bool repeats = repeats_default_log(&comparison->installed);
    if (own && repeats)
        comparison_add(comparison, 0, "access_log", own,
                       "this line should replace Squid's default log, but the snippet still writes "
                       "every request there.");
    else if (!own && !repeats)
        comparison_add(comparison, 0, "access_log", NULL,
                       "no access_log line is left, and the snippet's feed displaces Squid's "
                       "default log, so nothing is logged.");
}

/* The lists to which the snippet adds rules, and what Squid does when one is empty. */
static const struct {
    const char *name;
    bool allows;
} lists[] = {
    {"http_access", false},   {"adapted_http_access", true},
    {"always_direct", false}, {"never_direct", false},
    {"miss_access", true},    {"store_miss", true},
    {"send_hit", true},       {"collapsed_forwarding_access", true},
};

/* Where no rule matches, Squid does the opposite of the last one, which may be the snippet's. */
static void check_default(struct comparison *comparison, const char *list, bool allows)
{
    const struct directive *theirs = squid_conf_last(comparison->survey->conf, list);
    const struct directive *ours = squid_conf_last(&comparison->installed, list);
    if (!ours || (theirs && (!theirs->early || acl_matches_all(theirs, 2))))
        return;
    allows = theirs ? directive_says(theirs, 1, "deny") : allows;
    if (allows != directive_says(ours, 1, "deny"))
        comparison_add(comparison, 0, "rule_order", theirs,
                       "the last %s rule is now the snippet's, so Squid %s the requests that no "
                       "rule matches.",
                       list, allows ? "denies" : "allows");
}

void fit_users(struct comparison *comparison)
{
    check_logs(comparison);
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        check_default(comparison, lists[i].name, lists[i].allows);
}
