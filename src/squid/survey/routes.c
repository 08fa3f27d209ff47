#include "base/alloc.h"
#include "squid/survey/checks.h"

static bool may_be_first_denied(const struct survey *survey, const char *list)
{
    FOR_DIRECTIVES_OF (rule, survey->conf, list, "deny")
        if (rule->early && survey_judge(survey, rule, 2) != ACL_NEVER)
            return true;
    return false;
}

/* Squid tunnels a user's HTTPS through a peer, but would hand it a prefetch as a plain GET, and
 * store the peer's answer as the origin's. */
static void check_https(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *peer = squid_conf_next(conf, "cache_peer", NULL);
    while (peer && directive_has(peer, "originserver") &&
           (directive_has(peer, "tls") || directive_has(peer, "ssl")))
        peer = squid_conf_next(conf, "cache_peer", peer);
    if (!peer)
        return;
    const struct directive *direct = squid_conf_last(conf, "nonhierarchical_direct");
    bool users_go_direct =
        !squid_conf_last(conf, "never_direct") && (!direct || directive_is_on(direct));
    survey->https_route = users_go_direct && !survey->settings->squid_carp &&
                                  !may_be_first_denied(survey, "always_direct")
                              ? HTTPS_DIRECT
                              : HTTPS_REFUSED;
    if (survey->https_route == HTTPS_REFUSED && squid_conf_last(conf, "ssl_bump"))
        survey_add(survey, FINDING_WARNING, "parent", peer,
                   "To prefetch HTTPS, run inkling beside a Squid that reaches origins itself.",
                   "Squid would send HTTPS prefetches to this cache_peer outside a tunnel, in "
                   "clear text, so the snippet refuses them. HTTP is prefetched as usual.");
}

static void check_parents(struct survey *survey)
{
    const struct directive *never =
        squid_conf_next_for(survey->conf, "never_direct", "allow", NULL);
    if (never && squid_conf_last(survey->conf, "cache_peer") && !survey->settings->squid_carp)
        survey_add(survey, FINDING_WARNING, "dns", never,
                   "If Squid's DNS knows no outside names, give it dns_nameservers that do.",
                   "requests go through a parent, but a prefetch is denied unless this Squid's own "
                   "DNS shows that its host is not private.");
    FOR_DIRECTIVES (peer, survey->conf, "cache_peer")
        for (size_t i = 5; i < peer->count; i++)
            if (span_starts(span_of(peer->words[i]), SPAN("login=PASS")) ||
                span_starts(span_of(peer->words[i]), SPAN("login=*")))
                survey_add(survey, FINDING_WARNING, "parent", peer,
                           "Have the parent admit Squid's address without a login, or add a "
                           "cache_peer with login=USER:PASSWORD for inkling_port alone.",
                           "this parent is given each user's credentials. Prefetches have none, so "
                           "it may answer them all with 407.");
}

/* Lists whose rules choose a way or a treatment. `first` is the index of a rule's first term. */
static const struct choice {
    const char *name;
    size_t first;
    const char *check;
    const char *effect;
} choices[] = {
    {"delay_access", 3, "delay_pools", "prefetches are in no delay pool and run at full speed"},
    {"tcp_outgoing_address", 2, "outgoing", "prefetches leave from the default address"},
    {"tcp_outgoing_tos", 2, "outgoing", "prefetches leave without this value"},
    {"tcp_outgoing_mark", 2, "outgoing", "prefetches leave without this mark"},
    {"never_direct", 2, "parent", "prefetches may go past the parent"},
    {"cache_peer_access", 3, "parent", "prefetches may go past this peer"},
    {"url_rewrite_access", 2, "rewriter", "prefetches go past the rewriter"},
    {"store_id_access", 2, "store_id",
     "prefetches are stored under other keys than users' replies"},
};

/* The first rule that chooses some clients, if none can choose a prefetch. */
static const struct directive *rule_that_misses(const struct survey *survey,
                                                const struct choice *choice)
{
    const struct directive *missing = NULL;
    FOR_DIRECTIVES (rule, survey->conf, choice->name) {
        if (directive_says(rule, choice->first - 1, "deny"))
            continue;
        enum acl_verdict verdict = survey_judge(survey, rule, choice->first);
        if (verdict == ACL_ALWAYS || directive_has(rule, "inkling_port"))
            return NULL;
        if (!missing && acl_subject(survey->conf, rule, choice->first) >= SUBJECT_CLIENT)
            missing = rule;
    }
    return missing;
}

static void check_choice(struct survey *survey, const struct choice *choice)
{
    const struct directive *rule = rule_that_misses(survey, choice);
    if (!rule)
        return;
    struct buffer line = {0};
    for (size_t i = 0; i < choice->first; i++)
        buffer_printf(&line, "%s ", directive_word(rule, i));
    struct finding *finding = survey_add(survey, FINDING_WARNING, choice->check, rule, NULL,
                                         "%s picks clients, so %s.", choice->name, choice->effect);
    finding->weakens = true;
    finding_set_fix(finding,
                    "To treat them as these clients, put %s'%sinkling_port' above this line.",
                    rule->early ? "'" ACL_PORT_LINE "' and " : "", buffer_text(&line));
    buffer_free(&line);
}

void survey_routes(struct survey *survey)
{
    check_https(survey);
    check_parents(survey);
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        check_choice(survey, &choices[i]);

    const struct directive *rewriter = squid_conf_last(survey->conf, "url_rewrite_program");
    if (rewriter)
        finding_set_fix(survey_add(survey, FINDING_WARNING, "rewriter", rewriter, NULL,
                                   "this rewriter sees prefetches come from %s, with no user's "
                                   "name. If it blocks that address, nothing is prefetched.",
                                   address_format(&survey->daemon).text),
                        "Have it treat %s as it does an ordinary user.",
                        address_format(&survey->daemon).text);
}
