#include "squid/fit/fit.h"

#include "base/text_file.h"
#include "squid/fit/comparison.h"
#include "squid/snippet/snippet.h"
#include "squid/survey/ports.h"
#include "wire/icap/head.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* A snippet that lists no warnings is of a release that did not, and may have had any. */
static bool was_warned_of(const struct finding *finding, const char *installed)
{
    const char *list = strstr(installed, SNIPPET_WARNINGS);
    char line[32];
    snprintf(line, sizeof line, SNIPPET_WARNING_LINE, finding_hash(finding));
    return !list || strstr(list, line);
}

static void take_findings(struct fit *fit, const struct survey *survey, const char *installed)
{
    for (size_t i = 0; i < survey->finding_count; i++) {
        const struct finding *finding = &survey->findings[i];
        bool is_bar = finding->place == survey->own_store && strcmp(finding->check, "workers") == 0;
        bool is_new = finding->weakens && !was_warned_of(finding, installed);
        if (!finding->place || (finding->kind == FINDING_WARNING && !is_bar && !is_new))
            continue;
        struct buffer fix = {0};
        buffer_printf(&fix, "%s%s", finding->fix,
                      strstr(finding->fix, "inkling connect") ? ""
                                                              : " Then run sudo inkling connect.");
        unsigned stops = finding->kind == FINDING_OBSTACLE
                             ? FIT_STOPS_PREFETCHES | FIT_STOPS_ADAPTATION
                         : is_bar || is_new ? FIT_STOPS_PREFETCHES
                                            : 0;
        fit_add(fit, (struct misfit){finding->check, finding->place->file, finding->place->line,
                                     finding->text, fix.data, stops});
        buffer_free(&fix);
    }
}

static void compare(struct comparison *comparison, struct span installed)
{
    struct buffer due = {0};
    struct error error;
    const char *path = comparison->survey->conf->snippet_path;
    snippet_write(&due, comparison->survey);
    if (squid_conf_read_text(&comparison->due, buffer_span(&due), path, &error) &&
        squid_conf_read_text(&comparison->installed, installed, path, &error)) {
        terms_init(&comparison->terms, &comparison->due, &comparison->installed);
        fit_services(comparison);
        fit_denials(comparison);
        fit_users(comparison);
        terms_free(&comparison->terms);
    } else {
        comparison_add(comparison, FIT_STOPS_PREFETCHES, "snippet", NULL,
                       "the snippet cannot be understood: %s.", error.text);
    }
    squid_conf_free(&comparison->due);
    squid_conf_free(&comparison->installed);
    buffer_free(&due);
}

void fit_judge(struct fit *fit, const struct settings *settings, const struct squid_conf *conf,
               struct span installed)
{
    /* squid.config may be another Squid's file. */
    struct buffer port = {0};
    buffer_printf(&port, "http_port %s ", ports_prefetch_word(settings).text);
    char *text = span_copy(installed);
    fit->is_connected = conf->snippet_path && strstr(text, buffer_text(&port));
    fit->is_anothers = !fit->is_connected && strstr(text, " name=inkling\n");
    if (fit->is_connected) {
        fit->icap_yields = strstr(text, "/" ICAP_YIELDING_PATH " ") != NULL;
        fit->icap_switch = strstr(text, "_service inkling_check ") ? SWITCH_CHECK
                           : fit->icap_yields                      ? SWITCH_YIELDING
                                                                   : SWITCH_ANY_PATH;
        struct survey survey;
        survey_take(&survey, settings, conf);
        compare(&(struct comparison){.survey = &survey, .fit = fit}, installed);
        take_findings(fit, &survey, text);
        survey_free(&survey);
    }
    free(text);
    buffer_free(&port);
}

bool fit_read(struct fit *fit, const struct settings *settings, struct squid_conf *conf,
              struct error *error)
{
    if (!conf->snippet_path)
        return true;
    squid_conf_note_origin(conf, span_of(conf->snippet_path));
    if (access(conf->snippet_path, F_OK) != 0 && errno == ENOENT)
        return true;
    struct buffer installed = {0};
    bool read = text_file_read(conf->snippet_path, &installed, error);
    if (read)
        fit_judge(fit, settings, conf, buffer_span(&installed));
    buffer_free(&installed);
    return read;
}
