#include "squid/survey/adaptation.h"
#include "base/alloc.h"
#include "squid/acl.h"
#include "squid/ecap_support.h"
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
        .ignores_client = true,
        .rules_known = true,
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
        adapter->ignores_client &= acl_ignores_client(conf, each, 3);
        adapter->rules_known &= acl_known_early(conf, each, 3);
    }
    return adapter->definition != NULL;
}

static void check_adapter(struct survey *survey, const struct adapter *adapter)
{
    const char *ours = survey_our_service(survey, adapter->point);
    const struct directive *definition = adapter->definition;
    if (!ours || adapter->has_ours)
        return;
    bool is_group = span_starts(span_of(definition->words[0]), SPAN("adaptation_service_"));
    if (adapter->is_failover)
        SURVEY_REPORT(&survey->obstacles, definition,
                      "Squid cannot chain a set, so %s would lose its failover. Point its "
                      "adaptation_access rules at one service, with a load balancer behind it "
                      "if need be.",
                      adapter->name);
    else if (definition->per_process || adapter->first_rule->per_process)
        SURVEY_REPORT(&survey->obstacles, adapter->first_rule,
                      "%s applies to only some of Squid's processes. Move it out of the 'if'.",
                      adapter->name);
    else if (is_group && definition->early)
        SURVEY_REPORT(&survey->obstacles, definition,
                      "%s comes before the snippet and would shadow %s, since Squid runs only the "
                      "first match. Move it and its rules below the include of the snippet, or "
                      "make it a chain that begins with %s.",
                      adapter->name, ours, ours);
}

/* c-icap's usual port is our default too. */
static void check_service_port(struct survey *survey, const struct directive *service)
{
    for (size_t i = 3; i < service->count; i++) {
        struct span rest = span_of(service->words[i]);
        if (!span_starts(rest, SPAN("icap://")))
            continue;
        rest = span_after(rest, strlen("icap://"));
        struct span authority = span_cut(&rest, '/');
        struct buffer with_port = {0};
        buffer_printf(&with_port, "%.*s:1344", SPAN_ARGS(authority));
        struct endpoint theirs;
        bool known =
            endpoint_parse(authority, &theirs) || endpoint_parse(buffer_span(&with_port), &theirs);
        buffer_free(&with_port);
        for (size_t j = 0; known && j < survey->own.count; j++) {
            struct endpoint ours = endpoint_reachable(survey->own.items[j]);
            if (ours.port == theirs.port &&
                memcmp(&ours.address, &theirs.address, sizeof ours.address) == 0)
                SURVEY_REPORT(&survey->obstacles, service,
                              "%s is at %s, which is also a port of inkling's. Move inkling's in "
                              "its settings, for example with icap.listen = 127.0.0.1:1347.",
                              service->words[1], endpoint_format(&ours).text);
        }
    }
}

static void check_client_ip(struct survey *survey)
{
    const struct directive *client_ip = survey_client_ip(survey);
    if (client_ip && !directive_is_on(client_ip) && (!client_ip->early || survey->adapter_count))
        SURVEY_SAY(&survey->obstacles, client_ip,
                   "inkling needs clients' addresses, and Squid sends them to every adaptation "
                   "service or to none. Turn this on.");
    else if (!client_ip && survey->adapter_count)
        SURVEY_SAY(&survey->warnings, survey->adapters[0].definition,
                   "this service will be told clients' addresses too: inkling needs them, and "
                   "Squid sends them to every service or to none.");
}

/* These bind every ICAP service. */
static void check_icap(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *service = squid_conf_next(conf, "icap_service", NULL);
    const struct directive *enable = squid_conf_last(conf, "icap_enable");
    if (enable && !enable->early && !directive_is_on(enable))
        SURVEY_SAY(&survey->obstacles, enable,
                   "this would turn off inkling's ICAP service. Remove the line.");
    else if (survey->other_icap && !directive_is_on(enable))
        SURVEY_SAY(&survey->obstacles, service,
                   "ICAP is off, and the snippet would turn this service on. Say 'icap_enable "
                   "on' yourself, or remove the service's adaptation_access rules.");

    if (survey->other_icap && !squid_conf_last(conf, "icap_io_timeout"))
        SURVEY_SAY(&survey->warnings, service,
                   "ICAP time-outs bind this service too, so the snippet leaves them alone, and a "
                   "frozen inkling could hold a few requests for 15 minutes. Set icap_io_timeout "
                   "to the longest that this service may need.");
}

static void check_ecap(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *enable = squid_conf_last(conf, "ecap_enable");
    if (enable && !enable->early && !directive_is_on(enable))
        SURVEY_SAY(&survey->obstacles, enable,
                   "this would turn off inkling's eCAP service. Remove the line.");
    else if (survey->other_ecap && !directive_is_on(enable))
        SURVEY_SAY(&survey->obstacles, squid_conf_next(conf, "ecap_service", NULL),
                   "eCAP is off, and the snippet would turn this service on. Say 'ecap_enable "
                   "on' yourself, or remove the service's adaptation_access rules.");
    const char *path = ecap_module_path(survey->settings);
    if (path[0] != '/' || strpbrk(path, " \t\r\n\"#"))
        buffer_printf(&survey->obstacles,
                      "Squid could not find the eCAP module. Make "
                      "squid.ecap_module an absolute path with no space, quote or '#'.\n");
}

static void check_labels(struct survey *survey)
{
    const struct directive *label =
        squid_conf_next_for(survey->conf, "adaptation_meta", GROUP_LABEL_NAME, NULL);
    if (label)
        SURVEY_SAY(&survey->warnings, label,
                   "with squid.requests = log, inkling does not get this label. Write 'note' in "
                   "place of 'adaptation_meta'.");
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
        SURVEY_SAY(&survey->obstacles, rule,
                   "icap_access is obsolete and cannot be merged. Write adaptation_access, and "
                   "adaptation_service_set for any icap_class.");
    FOR_DIRECTIVES (service, conf, "icap_service")
        check_service_port(survey, service);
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
