#include "squid/survey/checks.h"
#include "squid/survey/ports.h"

/* As in "deny !lan", where the addresses are in a file. */
static bool denies_strangers(const struct survey *survey, const struct directive *rule)
{
    for (size_t i = 2; i < rule->count; i++)
        if (!directive_says(rule, i, "all") &&
            (rule->words[i][0] != '!' ||
             acl_subject_of_term(survey->conf, rule->words[i]) < SUBJECT_CLIENT))
            return false;
    return true;
}

/* The snippet's guards stand in adapted_http_access too, so an earlier "allow" does no harm. */
static void check_early_rules(struct survey *survey)
{
    FOR_DIRECTIVES (rule, survey->conf, "http_access") {
        if (!rule->early)
            return;
        enum acl_verdict verdict = survey_judge(survey, rule, 2);
        bool allows = directive_says(rule, 1, "allow");
        survey->admitted_early |= allows && verdict != ACL_NEVER;
        if (allows && verdict == ACL_ALWAYS && !rule->per_process)
            return;
        const char *trouble = NULL;
        if (verdict == ACL_CHALLENGES)
            trouble = "would ask prefetches for proxy credentials";
        else if (!allows && verdict == ACL_ALWAYS)
            trouble = "would deny every prefetch";
        else if (!allows && verdict == ACL_SOMETIMES && denies_strangers(survey, rule))
            trouble = "may deny every prefetch";
        if (!trouble)
            continue;
        finding_set_remedy(
            survey_add(survey, verdict == ACL_SOMETIMES ? FINDING_WARNING : FINDING_OBSTACLE,
                       "rule_order", rule, NULL,
                       "this http_access rule comes before the snippet, so it %s.", trouble),
            "http_access allow inkling_port\n");
        return;
    }
}

static void check_counters(struct survey *survey)
{
    struct acl_request request = survey_prefetch(survey);
    bool greets = survey->settings->squid_requests == WAY_ICAP;
    request.kind = REQUEST_COUNTERS;
    request.url_port = ports_squids_own(survey);
    FOR_DIRECTIVES (rule, survey->conf, "http_access") {
        if (!rule->early || (*survey->settings->link_interface && !greets))
            return;
        enum acl_verdict verdict = acl_judge(survey->conf, rule, 2, &request);
        if (verdict == ACL_NEVER || verdict == ACL_SOMETIMES)
            continue;
        if (verdict == ACL_ALWAYS && directive_says(rule, 1, "allow"))
            return;
        survey->counters_rule = rule;
        /* The remedy for prefetches serves the counters too. */
        if (survey_judge(survey, rule, 2) != verdict)
            finding_set_remedy(
                survey_add(survey, FINDING_WARNING, "counters", rule, NULL,
                           "this http_access rule keeps inkling from reading Squid's counters, "
                           "which are at a cache manager URL on port %u.%s",
                           request.url_port, greets ? " That read also turns ICAP on." : ""),
                "http_access allow inkling_port manager\n");
        return;
    }
}

static const struct directive *early_allow(const struct survey *survey, const char *list)
{
    FOR_DIRECTIVES (rule, survey->conf, list)
        if (rule->early && directive_says(rule, 1, "allow") && !directive_has(rule, "manager"))
            return rule;
    return NULL;
}

static void check_second_gate(struct survey *survey)
{
    const struct directive *first = early_allow(survey, "http_access");
    const struct directive *second = early_allow(survey, "adapted_http_access");
    survey->passed_early = second != NULL;
    if (first && second)
        survey_add(survey, FINDING_OBSTACLE, "rule_order", second,
                   "Move the adapted_http_access rules below the include of the snippet.",
                   "this rule and the one at %s:%u come before the snippet, so they would let "
                   "requests past the rules that guard inkling's ports and private addresses.",
                   PLACE_ARGS(first));
}

/* Where no rule matches, Squid does the opposite of the last one. The snippet keeps that, if the
 * last one is the same for every process. */
static void check_default(struct survey *survey, const char *list)
{
    const struct directive *last = squid_conf_last(survey->conf, list);
    if (!last || !last->per_process)
        return;
    bool settled = false;
    FOR_DIRECTIVES (rule, survey->conf, list)
        settled |= !rule->per_process && (!rule->early || acl_matches_all(rule, 2));
    if (!settled)
        finding_set_fix(survey_add(survey, FINDING_OBSTACLE, "rule_order", last, NULL,
                                   "the last %s rule, and so the default, differs between Squid's "
                                   "processes, and the snippet could change it.",
                                   list),
                        "End the list with a rule for 'all', outside the 'if'.");
}

void survey_access(struct survey *survey)
{
    check_early_rules(survey);
    check_counters(survey);
    check_second_gate(survey);
    check_default(survey, "http_access");
    check_default(survey, "adapted_http_access");
}
