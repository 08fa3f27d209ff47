#include "squid/survey/survey.h"

#include "base/alloc.h"
#include "squid/acl.h"
#include "squid/survey/adaptation.h"
#include "squid/survey/tiers.h"

#include <stdlib.h>

static void list_own_ports(struct survey *survey)
{
    const struct settings *settings = survey->settings;
    const struct endpoints icap = settings_icap_listeners(settings);
    const struct endpoints *feed = &settings->feed_listen;
    struct endpoints *own = &survey->own;
    own->items = alloc_zeroed(4 + icap.count + feed->count, sizeof *own->items);
    own->items[own->count++] = settings->squid_proxy;
    for (size_t i = 0; i < icap.count; i++)
        own->items[own->count++] = icap.items[i];
    for (size_t i = 0; i < feed->count; i++)
        own->items[own->count++] = feed->items[i];
    own->items[own->count++] = settings->admin_listen;
    if (settings->tier_layout == LAYOUT_TWO) {
        own->items[own->count++] = settings->tier_parent;
        own->items[own->count++] = settings->tier_promotion;
    }

    /* With Squid on another host, the daemon is where Squid is told to find it. */
    survey->daemon = endpoint_reachable(own->items[0]).address;
    struct address listener = endpoint_reachable(own->items[1]).address;
    if (!address_is_loopback(&survey->daemon) && !address_is_loopback(&listener))
        survey->daemon = listener;
}

static const char *setting_of(const struct survey *survey, const struct endpoint *own)
{
    if (own == survey->own.items)
        return "squid.proxy";
    if (memcmp(own, &survey->settings->tier_parent, sizeof *own) == 0)
        return "tier.parent";
    if (memcmp(own, &survey->settings->tier_promotion, sizeof *own) == 0)
        return "tier.promotion";
    return "icap.listen, feed.listen or admin.listen";
}

static void check_ports(struct survey *survey, const char *name)
{
    FOR_DIRECTIVES (line, survey->conf, name) {
        /* A bare port, or one with a host name, may be on any address. */
        struct endpoint theirs = {0};
        const char *word = directive_word(line, 1);
        const char *colon = strrchr(word, ':');
        bool anywhere =
            !endpoint_parse(span_of(word), &theirs) || address_is_unspecified(&theirs.address);
        uint64_t port;
        if (!span_to_number(span_of(colon ? colon + 1 : word), &port))
            continue;
        for (size_t i = 0; i < survey->own.count; i++) {
            const struct endpoint *ours = &survey->own.items[i];
            if (ours->port == port &&
                (anywhere || address_is_unspecified(&ours->address) ||
                 memcmp(&ours->address, &theirs.address, sizeof theirs.address) == 0))
                SURVEY_REPORT(&survey->obstacles, line,
                              "Squid already uses port %u, which inkling needs for itself. Give "
                              "%s another port in inkling's settings.",
                              ours->port, setting_of(survey, ours));
        }
    }
}

static void check_names(struct survey *survey)
{
    FOR_DIRECTIVES (acl, survey->conf, "acl") {
        if (!span_starts_nocase(span_of(directive_word(acl, 1)), SPAN("inkling_")))
            continue;
        SURVEY_SAY(&survey->obstacles, acl,
                   "names that begin with inkling_ belong to the snippet. Rename this ACL or, if "
                   "it is part of an earlier copy of the snippet, remove that copy.");
        return;
    }
}

/* Why a rule may not come before ours, or NULL if it may. */
static const char *early_rule_trouble(const struct survey *survey, const struct directive *rule)
{
    enum acl_verdict verdict = acl_judge_prefetch(survey->conf, rule, 2, &survey->daemon);
    if (verdict == ACL_CHALLENGES)
        return "ask prefetches for proxy credentials";
    if (directive_says(rule, 1, "deny"))
        return verdict == ACL_ALWAYS ? "deny every prefetch" : NULL;
    return acl_only_manages(survey->conf, rule, 2)
               ? NULL
               : "let requests past the rules that guard inkling's ports and private addresses";
}

static void check_access(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *include = &conf->directives[conf->snippet_include];
    bool manager_settled = false;
    FOR_DIRECTIVES (rule, conf, "http_access") {
        if (!rule->early)
            return;
        const char *trouble = early_rule_trouble(survey, rule);
        if (trouble) {
            SURVEY_REPORT(&survey->obstacles, rule,
                          "this http_access rule comes before the snippet, so it would %s. Move "
                          "it, and the rules after it, below the include at %s:%u, or into a file "
                          "there whose name sorts after " SNIPPET_NAME ".",
                          trouble, PLACE_ARGS(include));
            return;
        }
        if (!manager_settled && rule->count == 3 && directive_says(rule, 1, "deny") &&
            directive_says(rule, 2, "manager"))
            SURVEY_SAY(&survey->warnings, rule,
                       "this keeps inkling from reading Squid's counters. Put 'http_access allow "
                       "localhost manager' before it.");
        manager_settled |= directive_says(rule, 2, "manager") || directive_says(rule, 3, "manager");
    }
    /* Where no rule matches, Squid does the opposite of the last one, which would now be ours. */
    const struct directive *last = squid_conf_last(conf, "http_access");
    if (last && directive_says(last, 1, "deny"))
        SURVEY_REPORT(&survey->obstacles, last,
                      "as the last http_access rule, this one allows all that it does not deny, "
                      "and the snippet would end that. Say who may use the proxy below the "
                      "include at %s:%u.",
                      PLACE_ARGS(include));
}

static void check_logs(struct survey *survey)
{
    if (!survey->settings->feed_listen.count)
        return;
    FOR_DIRECTIVES_OF (log, survey->conf, "access_log", "none")
        if (log->early && (log->count == 2 || (log->count == 3 && directive_says(log, 2, "all"))))
            SURVEY_SAY(&survey->obstacles, log,
                       "this turns off every later log, inkling's feed among them. Move it below "
                       "the include of the snippet, or use ICAP with feed.listen = off.");
    const struct directive *buffered = squid_conf_last(survey->conf, "buffered_logs");
    if (directive_is_on(buffered))
        SURVEY_SAY(&survey->warnings, buffered,
                   "buffered_logs delays what inkling learns of replies. Turn it off.");
}

bool survey_take(struct survey *survey, const struct settings *settings,
                 const struct squid_conf *conf)
{
    *survey = (struct survey){.settings = settings, .conf = conf};
    list_own_ports(survey);
    if (!conf->snippet_path) {
        buffer_printf(&survey->obstacles,
                      "%s: no include line would read the snippet. Add 'include "
                      "/etc/squid/conf.d/*.conf' before the first http_access rule that lets "
                      "users in.\n",
                      conf->path);
        return false;
    }
    const struct directive *include = &conf->directives[conf->snippet_include];
    if (include->per_process)
        SURVEY_SAY(&survey->obstacles, include,
                   "only some of Squid's processes would read the snippet, and the others would "
                   "not guard inkling's ports. Move the include out of the 'if'.");
    check_names(survey);
    check_ports(survey, "http_port");
    check_ports(survey, "https_port");
    check_ports(survey, "ftp_port");
    check_access(survey);
    check_logs(survey);
    survey_adaptation(survey);
    if (settings->tier_layout == LAYOUT_TWO)
        survey_tiers(survey);
    return !survey->obstacles.length;
}

void survey_free(struct survey *survey)
{
    free(survey->own.items);
    free(survey->adapters);
    buffer_free(&survey->obstacles);
    buffer_free(&survey->warnings);
}
