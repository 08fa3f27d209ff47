#include "squid/fit/comparison.h"

#include "base/alloc.h"

static bool is_copied_denial(const struct directive *line)
{
    return (directive_says(line, 0, "http_access") ||
            directive_says(line, 0, "adapted_http_access")) &&
           directive_says(line, 1, "deny") && directive_says(line, 2, "inkling_port") &&
           directive_says(line, 3, "!manager");
}

static uint64_t denial_key(const struct directive *line, bool at_second_gate)
{
    return directive_hash(line, 1, at_second_gate);
}

static void check_denial(struct comparison *comparison, const struct table *installed,
                         const struct directive *due, const struct directive *original)
{
    const struct survey *survey = comparison->survey;
    unsigned stops = directive_has(due, "inkling_https") ? FIT_STOPS_HTTPS : FIT_STOPS_PREFETCHES;
    /* The second gate holds wherever the first would. */
    if (!table_find(installed, denial_key(due, true)) &&
        (survey->admitted_early || !table_find(installed, denial_key(due, false)))) {
        comparison_add(comparison, stops, "denials", original,
                       "the snippet does not apply this rule to prefetches.");
        return;
    }
    const char *acl = terms_changed(&comparison->terms, due, 2, TERMS_AT_LEAST);
    const struct directive *definition = acl ? terms_original(survey->conf, acl) : NULL;
    if (definition)
        comparison_add(comparison, stops, "denials", definition,
                       "the snippet has an old copy of this ACL, so prefetches would get past the "
                       "rule at %s:%u.",
                       PLACE_ARGS(original));
    else if (acl)
        comparison_add(comparison, stops, "denials", original,
                       "the snippet has an old copy of this rule or of the exceptions to it.");
}

/* The due snippet has one denial for each binding that does not exempt, in their order. */
static void check_denials(struct comparison *comparison)
{
    struct table installed;
    table_init(&installed, sizeof(uint64_t));
    for (size_t i = 0; i < comparison->installed.count; i++) {
        const struct directive *line = &comparison->installed.directives[i];
        if (is_copied_denial(line))
            table_obtain(&installed, denial_key(line, !directive_says(line, 0, "http_access")));
    }
    const struct survey *survey = comparison->survey;
    const struct directive *due = comparison->due.directives;
    const struct directive *end = due + comparison->due.count;
    for (size_t i = 0; i < survey->binding_count; i++) {
        if (survey->bindings[i].effect == BINDING_EXEMPTS)
            continue;
        while (due < end && !is_copied_denial(due))
            due++;
        if (due < end)
            check_denial(comparison, &installed, due++, survey->bindings[i].rule);
    }
    table_free(&installed);
}

/* Whether the list has a rule for inkling's port that goes on with this term. */
static bool has_port_rule(const struct squid_conf *snippet, const char *list, const char *term)
{
    FOR_DIRECTIVES (rule, snippet, list)
        if (directive_says(rule, 2, "inkling_port") && directive_says(rule, 3, term))
            return true;
    return false;
}

static void check_peers(struct comparison *comparison)
{
    const struct survey *survey = comparison->survey;
    const struct squid_conf *installed = &comparison->installed;
    if (survey->https_route == HTTPS_AS_USUAL ||
        has_port_rule(installed, "http_access", "inkling_https") ||
        (survey->https_route == HTTPS_DIRECT &&
         has_port_rule(installed, "always_direct", "inkling_https")))
        return;
    comparison_add(comparison, FIT_STOPS_HTTPS, "parent",
                   squid_conf_next(survey->conf, "cache_peer", NULL),
                   "HTTPS prefetches would not take the way of users' tunnels, past or through "
                   "this cache_peer.");
}

static const struct directive *rule_that_notes(const struct squid_conf *snippet, const char *acl)
{
    FOR_DIRECTIVES (rule, snippet, "reply_header_access")
        if (directive_has(rule, acl))
            return rule;
    return NULL;
}

/* Without these two headers, one user's page looks like everyone's. */
static void check_headers(struct comparison *comparison)
{
    static const char *const notes[] = {"inkling_has_Vary", "inkling_has_Cache-Control"};
    const struct squid_conf *conf = comparison->survey->conf;
    const struct directive *hiding = NULL;
    for (size_t i = 0; !hiding && i < COUNT_OF(notes); i++) {
        const struct directive *due = rule_that_notes(&comparison->due, notes[i]);
        const struct directive *installed = rule_that_notes(&comparison->installed, notes[i]);
        if (due && !(installed && directive_says(installed, 1, due->words[1])))
            hiding = squid_conf_next_for(conf, "reply_header_access", due->words[1], NULL);
    }
    if (comparison->survey->holds_back &&
        !has_port_rule(&comparison->installed, "http_access", "!inkling_probe"))
        hiding = squid_conf_next(conf, "reply_header_access", NULL);
    if (hiding)
        comparison_add(comparison, FIT_STOPS_PREFETCHES, "headers", hiding,
                       "this rule hides a header from inkling too, so a personal page would look "
                       "shared.");
}

static void check_lifted_bars(struct comparison *comparison)
{
    static const char *const terms[] = {"all", "!inkling_probe"};
    for (size_t i = 0; i < COUNT_OF(terms); i++)
        if (has_port_rule(&comparison->installed, "http_access", terms[i]) &&
            !has_port_rule(&comparison->due, "http_access", terms[i]))
            comparison_add(comparison, FIT_STOPS_PREFETCHES, "snippet", NULL,
                           "the snippet denies every prefetch, because of a line that is gone.");
}

static uint64_t private_networks_key(const struct squid_conf *snippet)
{
    uint64_t key = 0;
    FOR_DIRECTIVES_OF (acl, snippet, "acl", "inkling_private")
        key += directive_hash(acl, 1, 0);
    return key;
}

static void check_private_networks(struct comparison *comparison)
{
    if (private_networks_key(&comparison->installed) != private_networks_key(&comparison->due))
        comparison_add(comparison, 0, "snippet", NULL,
                       "the snippet was written for another fetch.allow_networks.");
}

void fit_denials(struct comparison *comparison)
{
    check_denials(comparison);
    check_peers(comparison);
    check_headers(comparison);
    check_lifted_bars(comparison);
    check_private_networks(comparison);
}
