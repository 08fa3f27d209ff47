#include "base/alloc.h"
#include "squid/connect/disk_cache.h"
#include "squid/connect/inside.h"
#include "squid/connect/marks.h"
#include "squid/ecap_support.h"
#include "squid/places.h"
#include "squid/snippet/snippet.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_EDITS = 64
};

/* A mere warning is not worth an edit to a file that looks as if it wanted none. */
static bool may_edit(const struct change *file, enum finding_kind kind)
{
    if (kind != FINDING_WARNING)
        return !marks_forbid_edits(file);
    return !marks_forbid_edits(file) && !marks_heading_says(file, "generated") &&
           !marks_heading_says(file, "managed") && (file->status.st_mode & S_IWUSR) &&
           access(file->path, W_OK) == 0;
}

/* The file to edit for a finding, or NULL if no edit of ours mends it. */
static struct change *file_to_mend(struct connection *plan, const struct finding *finding)
{
    struct error error;
    struct change *file =
        finding->remedy ? changes_open(&plan->changes, finding->place->file, &error) : NULL;
    return file && may_edit(file, finding->kind) ? file : NULL;
}

static bool add_remedy(struct change *file, const struct finding *finding, struct error *error)
{
    struct buffer lines = {0};
    buffer_printf(&lines,
                  finding->place->quoted ? QUOTED_VALUES("off") "%s" QUOTED_VALUES("on") : "%s",
                  finding->remedy);
    bool added = marks_add(file, finding->place->line, buffer_span(&lines), MARK, error);
    buffer_free(&lines);
    return added;
}

static bool add_include_at(struct connection *plan, struct change *file, unsigned number,
                           struct error *error)
{
    char *folder = places_own_folder(file->path);
    const char *quote = strpbrk(folder, " \t") ? "\"" : "";
    struct buffer line = {0};
    buffer_printf(&line, "include %s%s" SNIPPET_NAME "%s\n", quote, folder, quote);
    bool added = (!strpbrk(folder, "*?[\\\"$\r\n") ||
                  FAIL(error, "Squid's include cannot name the folder %s", folder)) &&
                 marks_add(file, number, buffer_span(&line), MARK, error);
    buffer_free(&line);
    free(folder);
    return added && connection_read_conf(plan, error);
}

/* The first line of the main file that follows Squid's first http_port, or 0 if it has none. */
static unsigned line_after_port(const struct squid_conf *conf)
{
    const struct directive *port = squid_conf_next(conf, "http_port", NULL);
    if (!port)
        return 0;
    for (const struct directive *line = port + 1; line < conf->directives + conf->count; line++)
        if (!line->per_process && strcmp(line->file, conf->path) == 0)
            return line->line;
    return UINT_MAX;
}

static size_t count_findings(const struct connection *plan)
{
    struct survey survey;
    survey_take(&survey, &plan->settings, &plan->conf);
    size_t count = survey.finding_count;
    survey_free(&survey);
    return count;
}

/* Squid takes its first http_port for its own, in the URLs of its cache manager and digest. So the
 * include goes below that, unless it then has more to contend with than above every rule. */
static bool add_include(struct connection *plan, struct change *file, struct error *error)
{
    const struct directive *place = survey_include_place(&plan->conf);
    const struct directive *last_rule = squid_conf_last(&plan->conf, "http_access");
    unsigned above = place ? place->line : 1;
    unsigned below = last_rule && acl_matches_all(last_rule, 2) ? line_after_port(&plan->conf) : 0;
    struct buffer text = {0};
    buffer_add(&text, buffer_span(&file->after));
    bool added = add_include_at(plan, file, above, error);
    if (added && below > above) {
        size_t findings = count_findings(plan);
        change_set(file, buffer_span(&text));
        added = add_include_at(plan, file, below, error);
        if (added && (!plan->conf.snippet_path || count_findings(plan) > findings)) {
            change_set(file, buffer_span(&text));
            added = add_include_at(plan, file, above, error);
        }
    }
    buffer_free(&text);
    return added;
}

/* Makes one edit, since each moves the lines below it and may mend other findings too. */
static bool edit_once(struct connection *plan, const struct survey *survey, bool *edited,
                      struct error *error)
{
    *edited = true;
    if (!plan->conf.snippet_path) {
        struct change *file = changes_open(&plan->changes, plan->conf.path, error);
        if (!file)
            return false;
        if (!marks_forbid_edits(file))
            return add_include(plan, file, error);
    }
    for (size_t i = 0; i < survey->finding_count; i++) {
        struct change *file = file_to_mend(plan, &survey->findings[i]);
        if (file)
            return add_remedy(file, &survey->findings[i], error);
    }
    *edited = false;
    return true;
}

/* The number that a line has on disk, without those that we would add above it. */
static unsigned line_on_disk(struct connection *plan, const struct directive *line)
{
    struct error error;
    const struct change *file = changes_open(&plan->changes, line->file, &error);
    if (!file)
        return line->line;
    struct span old = buffer_span(&file->before);
    struct span new = buffer_span(&file->after);
    unsigned number = 1;
    for (unsigned i = 1; i < line->line; i++) {
        struct span rest = old;
        if (span_equal(span_cut(&rest, '\n'), span_cut(&new, '\n'))) {
            old = rest;
            number++;
        }
    }
    return number;
}

/* Squid does not start if an include names no file, so the snippet must come before the reload. */
static void redirect_include(struct buffer *fix, struct connection *plan, const struct change *file,
                             unsigned number)
{
    char *folder = places_own_folder(plan->conf.path);
    struct buffer line = {0};
    buffer_printf(&line, "include %s" SNIPPET_NAME, folder);
    marks_redirect(fix, file, number, buffer_span(&line));
    buffer_add(fix, SPAN(", and run inkling connect before Squid is next reloaded"));
    buffer_free(&line);
    free(folder);
}

/* Says what the operator must add, if connect would have mended the finding but for a heading. */
static void redirect_fix(struct connection *plan, struct finding *finding, bool lacks_include)
{
    struct error error;
    const struct change *file =
        lacks_include     ? changes_open(&plan->changes, plan->conf.path, &error)
        : finding->remedy ? changes_open(&plan->changes, finding->place->file, &error)
                          : NULL;
    if (!file || !marks_forbid_edits(file))
        return;
    struct buffer fix = {0};
    if (lacks_include)
        redirect_include(&fix, plan, file, finding->place ? finding->place->line : 1);
    else
        marks_redirect(&fix, file, finding->place->line, span_of(finding->remedy));
    finding_set_fix(finding, "%s.", fix.data);
    buffer_free(&fix);
}

/* Surveys again, so that the findings name the lines of the files as they will stay. */
static void log_refusal(struct connection *plan)
{
    for (size_t i = 0; changes_differ(&plan->changes) && i < plan->conf.count; i++)
        plan->conf.directives[i].line = line_on_disk(plan, &plan->conf.directives[i]);
    struct survey survey;
    survey_take(&survey, &plan->settings, &plan->conf);
    for (size_t i = 0; i < survey.finding_count; i++) {
        struct finding *finding = &survey.findings[i];
        redirect_fix(plan, finding, !plan->conf.snippet_path && i == 0);
        if (finding->kind != FINDING_WARNING)
            finding_log(finding, true);
    }
    survey_free(&survey);
}

static bool write_snippet(struct connection *plan, const struct survey *survey, struct error *error)
{
    struct change *file = changes_open(&plan->changes, plan->conf.snippet_path, error);
    if (!file)
        return false;
    if (!marks_is_blank(buffer_span(&file->before)) &&
        !connection_is_snippet(buffer_span(&file->before)))
        return FAIL(error, "%s is where the snippet belongs, but holds something else. Rename it",
                    file->path);
    /* Squid can read squid.conf, so it can read a file of the same mode and owner. */
    if (!file->existed)
        stat(plan->conf.path, &file->status);
    struct buffer text = {0};
    snippet_write(&text, survey);
    change_set(file, buffer_span(&text));
    buffer_free(&text);
    if (marks_manager(file) &&
        span_ends_nocase(buffer_span(&file->before), buffer_span(&file->after)))
        change_set(file, buffer_span(&file->before));
    return !marks_manager(file) || !change_differs(file) ||
           FAIL(error,
                "%s is managed by %s. Put there what inkling squid-conf prints, or leave the file "
                "to inkling connect",
                file->path, marks_manager(file));
}

/* An empty file that the snippet once replaced is what disconnect must put back. */
static bool add_backups(struct connection *plan, struct error *error)
{
    for (const struct change *file = plan->changes.first; file; file = file->next) {
        if (file->is_backup || !file->existed || !change_differs(file))
            continue;
        struct change *backup = connection_backup_of(plan, file, error);
        if (!backup)
            return false;
        if (backup->existed && strcmp(file->path, plan->conf.snippet_path) == 0 &&
            marks_is_blank(buffer_span(&backup->before)))
            continue;
        backup->status = backup->existed ? backup->status : file->status;
        change_set(backup, buffer_span(&file->before));
    }
    return true;
}

static bool check_ecap(const struct connection *plan, struct error *error)
{
    if (plan->settings.squid_requests != WAY_ECAP)
        return true;
    if (ecap_is_left_out())
        return FAIL(error, "Squid was built without eCAP. Set squid.requests to icap or log");
    return ecap_module_check(&plan->settings, &plan->conf, error) ||
           FAIL(error, "%s. Install inkling-ecap, or set squid.ecap_module", error->text);
}

static bool conclude(struct connection *plan, const struct survey *survey, struct error *error)
{
    for (size_t i = 0; i < survey->finding_count; i++) {
        if (survey->findings[i].kind != FINDING_WARNING) {
            log_refusal(plan);
            return FAIL(error, "Squid cannot be connected as it is");
        }
    }
    for (size_t i = 0; i < survey->finding_count; i++) {
        redirect_fix(plan, &survey->findings[i], false);
        finding_log(&survey->findings[i], false);
    }
    return write_snippet(plan, survey, error) && add_backups(plan, error);
}

bool connection_plan_connect(struct connection *plan, struct error *error)
{
    if (!connection_read_conf(plan, error) || !check_ecap(plan, error) ||
        !connection_move_ports(plan, error) ||
        (plan->disk_cache_bytes && !disk_cache_plan(plan, error)))
        return false;
    bool sound = true;
    bool edited = true;
    for (int edits = 0; sound && edited; edits++) {
        struct survey survey;
        survey_take(&survey, &plan->settings, &plan->conf);
        edited = false;
        sound = edits == MOST_EDITS || edit_once(plan, &survey, &edited, error);
        if (sound && !edited)
            sound = conclude(plan, &survey, error);
        survey_free(&survey);
        sound = sound && (!edited || connection_read_conf(plan, error));
    }
    return sound;
}
