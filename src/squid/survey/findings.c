#include "squid/survey/findings.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

unsigned survey_workers(const struct survey *survey)
{
    const struct directive *line = squid_conf_last(survey->conf, "workers");
    uint64_t workers = 0;
    if (!line || !span_to_number(span_of(directive_word(line, 1)), &workers) || !workers)
        return 1;
    return (unsigned)MIN_OF(workers, UINT16_MAX);
}

bool survey_is_watched(const struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    bool watched = address_is_loopback(&survey->daemon);
    struct stat status;
    for (size_t i = 0; watched && i < conf->origin_count; i++)
        watched = stat(conf->origins[i].path, &status) != 0 || status.st_mode & S_IROTH;
    return watched;
}

const char *survey_our_service(const struct survey *survey, enum vectoring_point point)
{
    if (survey->settings->squid_requests == WAY_LOG)
        return NULL;
    if (point == POINT_REQMOD)
        return "inkling_reqmod";
    return survey->settings->feed_listen.count ? NULL : "inkling_respmod";
}

const struct directive *survey_previews_off(const struct survey *survey)
{
    const struct directive *line = squid_conf_last(survey->conf, "icap_preview_enable");
    return line && !directive_is_on(line) && (!line->early || survey->other_icap) ? line : NULL;
}

struct acl_request survey_prefetch(const struct survey *survey)
{
    return (struct acl_request){REQUEST_PREFETCH, survey->daemon,
                                survey->settings->squid_proxy.port, 0};
}

enum acl_verdict survey_judge(const struct survey *survey, const struct directive *rule,
                              size_t first)
{
    struct acl_request request = survey_prefetch(survey);
    return acl_judge(survey->conf, rule, first, &request);
}

__attribute__((format(printf, 1, 0))) static char *formatted(const char *format, va_list arguments)
{
    char *text;
    if (vasprintf(&text, format, arguments) < 0)
        abort();
    return text;
}

struct finding *survey_add(struct survey *survey, enum finding_kind kind, const char *check,
                           const struct directive *place, const char *fix, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *trouble = formatted(format, arguments);
    va_end(arguments);
    struct buffer text = {0};
    if (place)
        buffer_printf(&text, PLACE, PLACE_ARGS(place));
    buffer_add_printable(&text, span_of(trouble));
    free(trouble);

    survey->findings =
        alloc_resize(survey->findings, survey->finding_count + 1, sizeof *survey->findings);
    struct finding *finding = &survey->findings[survey->finding_count++];
    *finding = (struct finding){.kind = kind,
                                .check = check,
                                .place = place,
                                .text = text.data,
                                .fix = alloc_string(fix ? fix : "")};
    return finding;
}

uint32_t finding_hash(const struct finding *finding)
{
    return (uint32_t)directive_hash(finding->place, 0, hash_span(span_of(finding->check), 0));
}

void finding_set_fix(struct finding *finding, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *fix = formatted(format, arguments);
    va_end(arguments);
    free(finding->fix);
    finding->fix = fix;
}

void finding_set_remedy(struct finding *finding, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *rules = formatted(format, arguments);
    va_end(arguments);
    struct buffer lines = {0};
    buffer_printf(&lines, ACL_PORT_LINE "\n%s", rules);
    finding->remedy = lines.data;

    struct span rest = span_of(rules);
    struct span first = span_cut(&rest, '\n');
    if (rest.length)
        finding_set_fix(finding, "Run inkling connect, or move this line below the snippet.");
    else if (finding->place->early)
        finding_set_fix(finding,
                        "Run inkling connect, or put '" ACL_PORT_LINE "' and '%.*s' above this "
                        "line.",
                        SPAN_ARGS(first));
    else
        finding_set_fix(finding, "Run inkling connect, or put '%.*s' above this line.",
                        SPAN_ARGS(first));
    free(rules);
}
