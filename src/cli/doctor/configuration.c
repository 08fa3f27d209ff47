/* What squid.conf and the installed snippet say. */
#include "cli/doctor/exam.h"

#include "base/alloc.h"
#include "base/text_file.h"
#include "config.h"
#include "squid/connect/disk_cache.h"
#include "squid/ecap_support.h"
#include "squid/snippet/snippet.h"
#include "squid/survey/survey.h"

/* What it means when the installed snippet lacks a line that begins so. The first match counts. */
static const struct {
    const char *start;
    const char *check;
    const char *meaning;
} omissions[] = {
    {"adaptation_service_chain ", "other_service",
     "Another ICAP or eCAP service and inkling displace each other"},
    {"access_log daemon:", "access_log", "The feed has displaced Squid's own access log"},
    {"acl inkling_your_", "guard", "Your deny rules have changed"},
    {"http_access ", "guard", "An access rule is missing"},
    {"adapted_http_access ", "guard", "An access rule is missing"},
    {"", "snippet", "The snippet is out of date, since a setting or squid.conf has changed"},
};

static bool has_line(struct span text, struct span wanted)
{
    while (text.length)
        if (span_equal(span_trim(span_cut(&text, '\n')), wanted))
            return true;
    return false;
}

/* The feed's keys may come and go, and the daemon reads whichever it is sent. */
static bool is_other_feed(struct span line, struct span other)
{
    const struct span start = SPAN("logformat inkling_feed inkling/1 ");
    return span_starts(line, start) && span_contains_nocase(other, start);
}

/* The first directive in `text` that begins with `start` and that `other` lacks. */
static struct span find_unmatched(struct span text, struct span other, const char *start)
{
    while (text.length) {
        struct span line = span_trim(span_cut(&text, '\n'));
        if (line.length && line.data[0] != '#' && span_starts(line, span_of(start)) &&
            !has_line(other, line) && !is_other_feed(line, other))
            return line;
    }
    return (struct span){0};
}

static void compare_snippets(struct exam *exam, struct span installed, struct span due)
{
    const char *path = exam->conf.snippet_path;
    size_t faults = exam->faults;
    for (size_t i = 0; i < COUNT_OF(omissions); i++) {
        struct span line = find_unmatched(due, installed, omissions[i].start);
        if (line.length && (*omissions[i].start || exam->faults == faults))
            exam_fault(exam, omissions[i].check, FIX_SNIPPET,
                       "%s. With today's settings and squid.conf, %s would have the line \"%.*s\".",
                       omissions[i].meaning, path, SPAN_ARGS(span_first(line, 100)));
    }
    struct span extra = find_unmatched(installed, due, "");
    struct span feed = find_unmatched(due, SPAN(""), "logformat inkling_feed ");
    if (exam->faults == faults && extra.length)
        exam_warning(exam, "snippet", FIX_SNIPPET,
                     "%s has a line that inkling would no longer write: \"%.*s\".", path,
                     SPAN_ARGS(span_first(extra, 100)));
    else if (exam->faults == faults && feed.length && !has_line(installed, feed))
        exam_warning(exam, "snippet", FIX_SNIPPET,
                     "%s logs other fields to inkling than this release uses.", path);
    else if (exam->faults == faults)
        exam_ok(exam, "snippet", "%s fits the settings and squid.conf.", path);
}

/* Its lines differ from today's, and it keeps working: the live checks show whether it does. */
static void check_older_snippet(struct exam *exam, struct span installed)
{
    const char *path = exam->conf.snippet_path;
    if (exam->survey.admitted_early &&
        !span_contains_nocase(installed, SPAN("adapted_http_access")))
        exam_fault(exam, "guard", FIX_SNIPPET,
                   "%s is from an older release, whose guards an earlier rule defeats.", path);
    else
        exam_warning(exam, "snippet", FIX_SNIPPET,
                     "%s is from an older release. It keeps working, but lacks the newer rules "
                     "that protect users and origins%s.",
                     path,
                     span_contains_nocase(installed, SPAN("inkling_spare"))
                         ? ""
                         : ", and a busy Squid may abort when inkling stops");
}

static void check_snippet(struct exam *exam)
{
    struct buffer installed = {0};
    struct buffer due = {0};
    struct error error;
    snippet_write(&due, &exam->survey);
    if (!exam->conf.snippet_path)
        exam_fault(exam, "snippet", FIX_SNIPPET, "The snippet is not installed.");
    else if (!text_file_read(exam->conf.snippet_path, &installed, &error))
        exam_fault(exam, "snippet", FIX_SNIPPET, "The snippet is not installed: %s.", error.text);
    else if (strstr(buffer_text(&installed), "name=inkling") &&
             !strstr(buffer_text(&installed), SNIPPET_MARK PACKAGE_VERSION))
        check_older_snippet(exam, buffer_span(&installed));
    else
        compare_snippets(exam, buffer_span(&installed), buffer_span(&due));
    buffer_free(&installed);
    buffer_free(&due);
}

static void relay_findings(struct exam *exam)
{
    for (size_t i = 0; i < exam->survey.finding_count; i++) {
        const struct finding *finding = &exam->survey.findings[i];
        exam_note(exam, finding->kind == FINDING_WARNING ? SEVERITY_WARNING : SEVERITY_FAULT,
                  finding->check, finding->fix, "%s", finding->text);
    }
}

static void check_ecap(struct exam *exam)
{
    struct error error;
    if (ecap_is_left_out())
        exam_fault(
            exam, "ecap_support",
            "Install a Squid built with --enable-ecap, or set squid.requests to icap or log.",
            "Squid was built without eCAP.");
    if (ecap_module_check(exam->settings, &exam->conf, &error))
        exam_ok(exam, "ecap_module", "Squid can read %s.", ecap_module_path(exam->settings));
    else
        exam_fault(
            exam, "ecap_module",
            "Install inkling-ecap, or point squid.ecap_module at a copy that Squid can read.",
            "Squid cannot start without the eCAP module: %s.", error.text);
}

static void check_limits(struct exam *exam)
{
    struct buffer trouble = {0};
    struct buffer fix = {0};
    const struct directive *store = disk_cache_unopened(&exam->conf);
    if (store)
        exam_warning(exam, "disk_cache", "Restart Squid.",
                     PLACE "Squid has not opened this disk cache, so it stores nothing there yet.",
                     PLACE_ARGS(store));
    else if (!exam->settings->squid_carp && disk_cache_is_wanted(&exam->conf, &trouble, &fix))
        exam_warning(exam, "disk_cache", fix.data, "%s", trouble.data);
    else
        exam_ok(exam, "object_size", "Squid stores objects as large as inkling prefetches.");
    buffer_free(&trouble);
    buffer_free(&fix);
}

void exam_configuration(struct exam *exam)
{
    struct error error;
    if (!squid_conf_read(&exam->conf, exam->settings->squid_config, &error)) {
        exam_warning(exam, "squid_conf",
                     "Run the doctor with sudo on Squid's machine, or give --squid-conf.",
                     "Squid's configuration is not checked: %s.", error.text);
        squid_conf_free(&exam->conf);
        return;
    }
    if (exam->settings->squid_requests == WAY_ECAP)
        check_ecap(exam);
    bool fits = survey_take(&exam->survey, exam->settings, &exam->conf);
    relay_findings(exam);
    if (!fits)
        return;
    if (!exam_suspicion(exam, "rule_order"))
        exam_ok(exam, "rule_order", "No earlier rule defeats the snippet's.");
    if (!exam_suspicion(exam, "object_size") && !exam_suspicion(exam, "caching"))
        check_limits(exam);
    check_snippet(exam);
}
