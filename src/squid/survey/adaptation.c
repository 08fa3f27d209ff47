#include "base/alloc.h"
#include "squid/ecap_support.h"
#include "squid/survey/checks.h"
#include "wire/feed.h"

static const struct directive *find_either(const struct squid_conf *conf, const char *first,
                                           const char *second, const char *name)
{
    const struct directive *found = squid_conf_next_for(conf, first, name, NULL);
    return found ? found : squid_conf_next_for(conf, second, name, NULL);
}

/* False if the rule names nothing that leads to a service of the operator's. */
static bool describe(struct survey *survey, const struct directive *rule, struct adapter *adapter)
{
    const struct squid_conf *conf = survey->conf;
    const char *name = rule->words[1];
    const struct directive *group =
        find_either(conf, "adaptation_service_chain", "adaptation_service_set", name);
    *adapter = (struct adapter){
        .name = name,
        .first_rule = rule,
        .services = group ? group->words + 2 : rule->words + 1,
        .service_count = group ? group->count - 2 : 1,
        .is_failover =
            group && group->count > 3 && directive_says(group, 0, "adaptation_service_set"),
    };
    for (size_t i = 0; i < adapter->service_count; i++) {
        adapter->has_ours |= span_starts(span_of(adapter->services[i]), SPAN("inkling_"));
        const struct directive *service =
            find_either(conf, "icap_service", "ecap_service", adapter->services[i]);
        if (!service)
            continue;
        adapter->definition = group ? group : service;
        adapter->point = span_starts(span_of(directive_word(service, 2)), SPAN("reqmod"))
                             ? POINT_REQMOD
                             : POINT_RESPMOD;
        survey->other_icap |= directive_says(service, 0, "icap_service");
        survey->other_ecap |= directive_says(service, 0, "ecap_service");
    }
    FOR_DIRECTIVES_OF (each, conf, "adaptation_access", name) {
        enum acl_subject subject = acl_subject(conf, each, 3);
        adapter->subject = MAX_OF(adapter->subject, subject);
    }
    return adapter->definition != NULL;
}

#define OBSTACLE(survey, ...) survey_add(survey, FINDING_OBSTACLE, "squid_conf", __VA_ARGS__)
#define WARNING(survey, ...) survey_add(survey, FINDING_WARNING, "squid_conf", __VA_ARGS__)

static void check_adapter(struct survey *survey, const struct adapter *adapter)
{
    const char *ours = survey_our_service(survey, adapter->point);
    const struct directive *definition = adapter->definition;
    if (!ours || adapter->has_ours)
        return;
    bool is_group = span_starts(span_of(definition->words[0]), SPAN("adaptation_service_"));
    if (adapter->is_failover)
        OBSTACLE(survey, definition,
                 "Set squid.requests = log, or point its adaptation_access rules at one service, "
                 "with a load balancer behind it if need be.",
                 "Squid cannot chain a set, so %s would lose its failover.", adapter->name);
    else if (definition->per_process || adapter->first_rule->per_process)
        OBSTACLE(survey, adapter->first_rule, "Move it out of the 'if'.",
                 "%s applies to only some of Squid's processes.", adapter->name);
    else if (is_group && definition->early)
        finding_set_fix(OBSTACLE(survey, definition, NULL,
                                 "%s comes before the snippet and would shadow %s, since Squid "
                                 "runs only the first match.",
                                 adapter->name, ours),
                        "Move it and its rules below the include of the snippet, or make it a "
                        "chain that begins with %s.",
                        ours);
}

static void check_client_ip(struct survey *survey)
{
    const struct directive *client_ip = squid_conf_last(survey->conf, "adaptation_send_client_ip");
    if (client_ip && !directive_is_on(client_ip) && (!client_ip->early || survey->adapter_count))
        OBSTACLE(survey, client_ip, "Turn this on, or set squid.requests = log.",
                 "inkling needs clients' addresses, and Squid sends them to every adaptation "
                 "service or to none.");
    else if (!client_ip && survey->adapter_count)
        WARNING(survey, survey->adapters[0].definition,
                "Say 'adaptation_send_client_ip on' to agree, or set squid.requests = log.",
                "this service will be told clients' addresses too: inkling needs them, and Squid "
                "sends them to every service or to none.");
}

/* Without previews Squid sends a service the whole body, and cannot bypass it after that. The
 * snippet leads requests with a body past ours, in a chain by a copy of the chain's rules. */
static void check_previews(struct survey *survey)
{
    const struct directive *off = survey_previews_off(survey);
    bool bodies_pass = survey_our_service(survey, POINT_RESPMOD) != NULL;
    for (size_t i = 0; i < survey->adapter_count; i++) {
        const struct adapter *adapter = &survey->adapters[i];
        bodies_pass |= adapter->point == POINT_REQMOD &&
                       (adapter->first_rule->early || adapter->subject > SUBJECT_CLIENT);
    }
    if (off && bodies_pass)
        OBSTACLE(survey, off, "Turn previews on, or set squid.requests to ecap or log.",
                 "with icap_preview_enable off, users' bodies would pass through inkling's "
                 "service, and fail with it.");
}

/* These bind every ICAP service. */
static void check_icap(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *service = squid_conf_next(conf, "icap_service", NULL);
    const struct directive *enable = squid_conf_last(conf, "icap_enable");
    if (enable && !enable->early && !directive_is_on(enable))
        OBSTACLE(survey, enable, "Remove the line, or set squid.requests = log.",
                 "this would turn off inkling's ICAP service.");
    else if (survey->other_icap && !directive_is_on(enable))
        OBSTACLE(survey, service,
                 "Say 'icap_enable on' yourself, or remove the service's adaptation_access rules.",
                 "ICAP is off, and the snippet would turn this service on.");

    if (survey->other_icap && !squid_conf_last(conf, "icap_io_timeout"))
        WARNING(survey, service, "Set icap_io_timeout to the longest that this service may need.",
                "ICAP time-outs bind this service too, so the snippet leaves them alone, and a "
                "frozen inkling could hold a few requests for 15 minutes.");
    check_previews(survey);
}

static void check_ecap(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *enable = squid_conf_last(conf, "ecap_enable");
    if (enable && !enable->early && !directive_is_on(enable))
        OBSTACLE(survey, enable, "Remove the line.", "this would turn off inkling's eCAP service.");
    else if (survey->other_ecap && !directive_is_on(enable))
        OBSTACLE(survey, squid_conf_next(conf, "ecap_service", NULL),
                 "Say 'ecap_enable on' yourself, or remove the service's adaptation_access rules.",
                 "eCAP is off, and the snippet would turn this service on.");
    const char *path = ecap_module_path(survey->settings);
    if (path[0] != '/' || strpbrk(path, " \t\r\n\"#"))
        OBSTACLE(survey, NULL,
                 "Make squid.ecap_module an absolute path with no space, quote or '#'.",
                 "Squid could not find the eCAP module.");
}

static void check_labels(struct survey *survey)
{
    const struct directive *label =
        squid_conf_next_for(survey->conf, "adaptation_meta", GROUP_LABEL_NAME, NULL);
    if (label)
        WARNING(survey, label, "Write 'note' in place of 'adaptation_meta'.",
                "with squid.requests = log, inkling does not get this label.");
}

void survey_adaptation(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    size_t capacity = 0;
    FOR_DIRECTIVES (rule, conf, "adaptation_access") {
        struct adapter adapter;
        if (rule->count < 3 ||
            rule != squid_conf_next_for(conf, "adaptation_access", rule->words[1], NULL) ||
            !describe(survey, rule, &adapter))
            continue;
        survey->adapters =
            alloc_grow(survey->adapters, &capacity, survey->adapter_count + 1, sizeof adapter);
        survey->adapters[survey->adapter_count++] = adapter;
        check_adapter(survey, &adapter);
    }
    FOR_DIRECTIVES (rule, conf, "icap_access")
        OBSTACLE(survey, rule,
                 "Write adaptation_access, and adaptation_service_set for any icap_class.",
                 "icap_access is obsolete and cannot be merged.");
    if (survey->settings->squid_requests == WAY_LOG) {
        check_labels(survey);
        return;
    }
    if (survey->settings->squid_requests == WAY_ECAP)
        check_ecap(survey);
    else
        check_icap(survey);
    check_client_ip(survey);
}
