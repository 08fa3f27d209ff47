#include "squid/fit/comparison.h"

#include "squid/snippet/adaptation.h"
#include "squid/snippet/copies.h"

#define STOPS_ALL (FIT_STOPS_ADAPTATION | FIT_STOPS_PREFETCHES)

static const struct directive *group_named(const struct squid_conf *snippet, const char *name)
{
    const struct directive *chain =
        squid_conf_next_for(snippet, "adaptation_service_chain", name, NULL);
    return chain ? chain : squid_conf_next_for(snippet, "adaptation_service_set", name, NULL);
}

/* Whether a chain or set of the snippet runs the adapter's services, besides ours. */
static bool has_services(const struct directive *group, const struct adapter *adapter)
{
    size_t at = 2;
    for (size_t i = 0; i <= adapter->service_count; i++) {
        bool ended = i == adapter->service_count;
        if (!ended && acl_is_ours(adapter->services[i]))
            continue;
        while (acl_is_ours(directive_word(group, at)))
            at++;
        if (!directive_says(group, at++, ended ? "" : adapter->services[i]))
            return false;
    }
    return true;
}

/* The snippet's own terms in such a list come and go between releases. */
static const struct directive *next_copied_rule(const struct squid_conf *snippet, const char *name,
                                                const struct directive *rule)
{
    do
        rule = squid_conf_next_for(snippet, "adaptation_access", name, rule);
    while (rule && directive_says(rule, 2, "deny") && acl_is_ours(directive_word(rule, 3)) &&
           !strstr(rule->words[3], COPY_PREFIX));
    return rule;
}

static bool has_same_rules(struct comparison *comparison, const char *name)
{
    const struct directive *due = NULL;
    const struct directive *installed = NULL;
    for (;;) {
        due = next_copied_rule(&comparison->due, name, due);
        installed = next_copied_rule(&comparison->installed, name, installed);
        if (!due || !installed)
            return !due && !installed;
        if (directive_hash(due, 2, 0) != directive_hash(installed, 2, 0) ||
            terms_changed(&comparison->terms, due, 3, TERMS_EXACTLY))
            return false;
    }
}

/* The first release gave its copies of ACLs other names, but often needed none. */
static bool takes_everything(const struct squid_conf *snippet, const char *name)
{
    FOR_DIRECTIVES_OF (rule, snippet, "adaptation_access", name)
        if (!directive_says(rule, 3, "!inkling_port") && !directive_says(rule, 3, "manager"))
            return directive_says(rule, 2, "allow") && acl_matches_all(rule, 3);
    return false;
}

static void check_prefetch_route(struct comparison *comparison, const struct adapter *adapter)
{
    struct buffer alias = {0};
    buffer_printf(&alias, ALIAS_FOR_PREFETCHES "%s", adapter->name);
    const struct directive *installed = group_named(&comparison->installed, alias.data);
    bool fits = installed ? has_services(installed, adapter) &&
                                (!group_named(&comparison->due, alias.data) ||
                                 takes_everything(&comparison->installed, alias.data) ||
                                 has_same_rules(comparison, alias.data))
                          : !group_named(&comparison->due, alias.data);
    if (!fits)
        comparison_add(comparison, FIT_STOPS_PREFETCHES, "other_service", adapter->first_rule,
                       "prefetches would get past %s.", adapter->name);
    buffer_free(&alias);
}

/* Squid tries the names in the order of their first rules. `previous` is the snippet's first rule
 * for the adapter before this one. */
static bool check_users_route(struct comparison *comparison, const struct adapter *adapter,
                              const struct directive **previous)
{
    const struct squid_conf *installed = &comparison->installed;
    const char *name = adapter->name;
    const struct directive *naming =
        squid_conf_next_for(installed, "adaptation_access", name, NULL);
    const struct directive *chain = group_named(installed, name);
    struct buffer alias = {0};
    buffer_printf(&alias, ALIAS_FOR_USERS "%s", name);
    const struct directive *copy = group_named(installed, alias.data);
    const char *trouble = NULL;
    const struct directive *first =
        copy ? squid_conf_next_for(installed, "adaptation_access", alias.data, NULL) : naming;
    if (!first && (squid_conf_next_for(&comparison->due, "adaptation_access", name, NULL) ||
                   group_named(&comparison->due, alias.data)))
        trouble = "Squid runs only the first service that matches, and the snippet comes before";
    else if (first && *previous && first < *previous)
        trouble = "the snippet keeps the old order of your services, with another place for";
    else if ((chain && !has_services(chain, adapter)) || (copy && !has_services(copy, adapter)))
        trouble = "the snippet has an old list of the services in";
    else if (copy && !has_same_rules(comparison, alias.data))
        trouble = "the snippet has an old copy of the rules for";
    if (trouble)
        comparison_add(comparison, STOPS_ALL, "other_service", adapter->first_rule, "%s %s.",
                       trouble, name);
    *previous = first ? first : *previous;
    buffer_free(&alias);
    return !trouble;
}

static bool is_in_use(const struct survey *survey, const char *name)
{
    for (size_t i = 0; i < survey->adapter_count; i++)
        if (strcmp(survey->adapters[i].name, name) == 0)
            return true;
    return false;
}

static void check_retired(struct comparison *comparison)
{
    for (size_t i = 0; i < comparison->installed.count; i++) {
        const struct directive *line = &comparison->installed.directives[i];
        const char *alias = directive_word(line, 1);
        if (!span_starts(span_of(line->words[0]), SPAN("adaptation_service_")) ||
            !span_starts(span_of(alias), SPAN(ALIAS_FOR_PREFETCHES)))
            continue;
        const char *name = alias + strlen(ALIAS_FOR_PREFETCHES);
        if (!is_in_use(comparison->survey, name))
            comparison_add(comparison, STOPS_ALL, "other_service", NULL,
                           "no rule uses %s any more, but the snippet still sends requests there.",
                           name);
    }
}

void fit_services(struct comparison *comparison)
{
    const struct directive *previous[] = {[POINT_REQMOD] = NULL, [POINT_RESPMOD] = NULL};
    for (size_t i = 0; i < comparison->survey->adapter_count; i++) {
        const struct adapter *adapter = &comparison->survey->adapters[i];
        if (check_users_route(comparison, adapter, &previous[adapter->point]))
            check_prefetch_route(comparison, adapter);
    }
    check_retired(comparison);
}
