#include "squid/survey/survey.h"

#include "base/alloc.h"
#include "base/log.h"
#include "squid/places.h"
#include "squid/survey/checks.h"
#include "squid/survey/destinations.h"
#include "squid/survey/headers.h"
#include "squid/survey/ports.h"

#include <stdlib.h>

/* In these lists the first match wins, and the snippet has rules that should. */
static bool must_follow_snippet(const struct directive *line)
{
    static const char *const names[] = {
        "access_log",
        "adaptation_access",
        "adaptation_service_chain",
        "adaptation_service_set",
        "adapted_http_access",
        "always_direct",
        "collapsed_forwarding_access",
        "http_access",
        "range_offset_limit",
        "reply_body_max_size",
        "reply_header_access",
        "send_hit",
        "store_miss",
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (directive_says(line, 0, names[i]))
            return true;
    for (size_t i = 1; i < line->count; i++)
        if (acl_is_ours(line->words[i]))
            return true;
    return false;
}

/* As late as may be, since Squid takes its first http_port for its own. */
const struct directive *survey_include_place(const struct squid_conf *conf)
{
    const struct directive *place = NULL;
    for (size_t i = 0; i < conf->count; i++) {
        const struct directive *line = &conf->directives[i];
        if (!line->per_process && strcmp(line->file, conf->path) == 0)
            place = line;
        if (must_follow_snippet(line))
            break;
    }
    return place;
}

static void check_include(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    if (conf->snippet_path) {
        const struct directive *include = &conf->directives[conf->snippet_include];
        if (include->per_process)
            survey_add(survey, FINDING_OBSTACLE, "squid_conf", include,
                       "Move the include out of the 'if'.",
                       "only some of Squid's processes would read the snippet, and the others "
                       "would not guard inkling's ports.");
        return;
    }
    const struct directive *place = survey_include_place(conf);
    char *folder = places_own_folder(conf->path);
    finding_set_fix(survey_add(survey, FINDING_OBSTACLE, "rule_order", place, NULL,
                               "%s%sno include line would read the snippet.",
                               place ? "" : conf->path, place ? "" : ": "),
                    "Run inkling connect. Or create the folder %s with an empty file " SNIPPET_NAME
                    ", and add 'include %s" SNIPPET_NAME "' %s.",
                    folder, folder, place ? "above this line" : "at the top");
    free(folder);
}

/* The lines of a remedy may define these. */
static bool may_be_repeated(const struct directive *acl)
{
    struct span name = span_of(directive_word(acl, 1));
    return (span_equal(name, SPAN("inkling_port")) && acl->count == 4 &&
            directive_says(acl, 2, "myportname") && directive_says(acl, 3, "inkling")) ||
           span_starts(name, SPAN("inkling_has_")) || span_starts(name, SPAN("inkling_note_"));
}

static void check_names(struct survey *survey)
{
    FOR_DIRECTIVES (acl, survey->conf, "acl") {
        if (!acl_is_ours(directive_word(acl, 1)) || may_be_repeated(acl))
            continue;
        survey_add(survey, FINDING_OBSTACLE, "squid_conf", acl,
                   "Rename this ACL or, if it is part of an earlier copy of the snippet, remove "
                   "that copy.",
                   "names that begin with inkling_ belong to the snippet.");
        return;
    }
}

static void check_early_names(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *own = acl_definition(conf, "inkling_port");
    for (size_t i = 0; i < conf->count; i++) {
        const struct directive *line = &conf->directives[i];
        if (line == own || !line->early)
            return;
        if (!directive_has(line, "inkling_port") && !directive_has(line, "!inkling_port"))
            continue;
        survey_add(survey, FINDING_OBSTACLE, "squid_conf", line,
                   "Put '" ACL_PORT_LINE "' above it.",
                   "this line names inkling_port before the snippet has defined it.");
        return;
    }
}

bool survey_take(struct survey *survey, const struct settings *settings,
                 const struct squid_conf *conf)
{
    *survey = (struct survey){.settings = settings, .conf = conf};
    check_include(survey);
    check_names(survey);
    check_early_names(survey);
    survey_ports(survey);
    survey_access(survey);
    survey_destinations(survey);
    survey_logs(survey);
    survey_headers(survey);
    survey_adaptation(survey);
    survey_playlists(survey);
    survey_caching(survey);
    survey_routes(survey);
    if (settings->tier_layout == LAYOUT_TWO)
        survey_tiers(survey);
    bool clear = true;
    for (size_t i = 0; i < survey->finding_count; i++)
        clear &= survey->findings[i].kind != FINDING_OBSTACLE;
    return clear;
}

void survey_free(struct survey *survey)
{
    for (size_t i = 0; i < survey->finding_count; i++) {
        free(survey->findings[i].text);
        free(survey->findings[i].fix);
        free(survey->findings[i].remedy);
    }
    free(survey->findings);
    free(survey->bindings);
    free(survey->own.items);
    free(survey->adapters);
}

void finding_log(const struct finding *finding, bool is_error)
{
    log_message(is_error ? LEVEL_ERROR : LEVEL_WARNING, "%s %s", finding->text, finding->fix);
}
