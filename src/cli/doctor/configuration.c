#include "cli/doctor/exam.h"

#include "base/alloc.h"
#include "base/text_file.h"
#include "base/units.h"
#include "squid/ecap_support.h"
#include "squid/snippet/snippet.h"

/* Squid's defaults. */
enum {
    MOST_OBJECT_BYTES = 4 << 20,
    MOST_MEMORY_OBJECT_BYTES = 512 << 10,
};

/* What it means when the installed snippet lacks a line that begins so. The first match counts. */
static const struct {
    const char *start;
    const char *check;
    const char *meaning;
} omissions[] = {
    {"adaptation_service_chain ", "other_service",
     "Another ICAP or eCAP service and inkling displace each other"},
    {"access_log daemon:", "access_log", "The feed has displaced Squid's own access log"},
    {"http_access ", "guard", "An access rule is missing"},
    {"", "snippet", "The snippet is out of date"},
};

static bool has_line(struct span text, struct span wanted)
{
    while (text.length)
        if (span_equal(span_trim(span_cut(&text, '\n')), wanted))
            return true;
    return false;
}

/* The first directive in `text` that begins with `start` and that `other` lacks. */
static struct span find_unmatched(struct span text, struct span other, const char *start)
{
    while (text.length) {
        struct span line = span_trim(span_cut(&text, '\n'));
        if (line.length && line.data[0] != '#' && span_starts(line, span_of(start)) &&
            !has_line(other, line))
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
            exam_fault(exam, omissions[i].check, FIX_SNIPPET, "%s: %s lacks \"%.*s\".",
                       omissions[i].meaning, path, SPAN_ARGS(span_first(line, 100)));
    }
    struct span extra = find_unmatched(installed, due, "");
    if (exam->faults == faults && extra.length)
        exam_warning(exam, "snippet", FIX_SNIPPET, "%s has a line that is not due: \"%.*s\".", path,
                     SPAN_ARGS(span_first(extra, 100)));
    else if (exam->faults == faults)
        exam_ok(exam, "snippet", "%s fits the settings and squid.conf.", path);
}

static void check_snippet(struct exam *exam, const struct survey *survey)
{
    struct buffer installed = {0};
    struct buffer due = {0};
    struct error error;
    snippet_write(&due, survey);
    if (text_file_read(exam->conf.snippet_path, &installed, &error))
        compare_snippets(exam, buffer_span(&installed), buffer_span(&due));
    else
        exam_fault(exam, "snippet", FIX_SNIPPET, "The snippet is not installed: %s.", error.text);
    buffer_free(&installed);
    buffer_free(&due);
}

/* A survey's line is a place, a sentence on the trouble, and then the fix. */
static void relay(struct exam *exam, enum severity severity, const struct buffer *lines)
{
    for (struct span rest = buffer_span(lines); rest.length;) {
        struct buffer line = {0};
        buffer_add_printable(&line, span_cut(&rest, '\n'));
        const char *text = buffer_text(&line);
        const char *end = strstr(text, ". ");
        exam_note(exam, severity, strstr(text, "http_access") ? "rule_order" : "squid_conf",
                  end ? end + 2 : NULL, "%.*s", end ? (int)(end + 1 - text) : (int)line.length,
                  text);
        buffer_free(&line);
    }
}

static double size_in(const struct squid_conf *conf, const char *name, double otherwise)
{
    const struct directive *directive = squid_conf_last(conf, name);
    struct buffer text = {0};
    double size;
    if (directive)
        buffer_printf(&text, "%s %s", directive_word(directive, 1), directive_word(directive, 2));
    bool given = units_parse(UNIT_SIZE, buffer_span(&text), &size);
    buffer_free(&text);
    return given ? size : otherwise;
}

static void check_cache(struct exam *exam)
{
    const struct squid_conf *conf = &exam->conf;
    const struct directive *rule = squid_conf_next(conf, "cache", NULL);
    bool on_disk = squid_conf_last(conf, "cache_dir") != NULL;
    if ((rule && rule->count == 3 && directive_says(rule, 1, "deny") &&
         directive_says(rule, 2, "all")) ||
        (!on_disk && size_in(conf, "cache_mem", 1) == 0))
        exam_fault(exam, "caching",
                   "Remove \"cache deny all\", and give Squid cache_mem or a cache_dir.",
                   "Squid caches nothing, so every prefetch is wasted.");

    double ours = (double)exam->settings->fetch_max_object_size;
    double most = size_in(conf, "maximum_object_size", MOST_OBJECT_BYTES);
    double in_memory = size_in(conf, "maximum_object_size_in_memory", MOST_MEMORY_OBJECT_BYTES);
    struct units_text limit = units_format(UNIT_SIZE, ours);
    if (most < ours)
        exam_fault(exam, "object_size",
                   "Raise maximum_object_size, or lower fetch.max_object_size.",
                   "Squid stores nothing over %s, but inkling prefetches up to %s.",
                   units_format(UNIT_SIZE, most).text, limit.text);
    else if (!on_disk && in_memory < ours)
        exam_warning(
            exam, "object_size",
            "Add a cache_dir, raise maximum_object_size_in_memory, or lower fetch.max_object_size.",
            "With no cache_dir, Squid stores nothing over %s, but inkling prefetches up to %s.",
            units_format(UNIT_SIZE, in_memory).text, limit.text);
    else
        exam_ok(exam, "object_size", "Squid stores objects as large as inkling prefetches.");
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

void exam_configuration(struct exam *exam)
{
    struct error error;
    if (!squid_conf_read(&exam->conf, exam->settings->squid_config, &error)) {
        exam_warning(exam, "squid_conf",
                     "Run the doctor with sudo on Squid's machine, or give --squid-conf.",
                     "Squid's configuration is not checked: %s.", error.text);
        return;
    }
    if (exam->settings->squid_requests == WAY_ECAP)
        check_ecap(exam);
    struct survey survey;
    if (survey_take(&survey, exam->settings, &exam->conf)) {
        exam_ok(exam, "rule_order", "No earlier rule defeats the snippet's.");
        check_snippet(exam, &survey);
    }
    relay(exam, SEVERITY_FAULT, &survey.obstacles);
    relay(exam, SEVERITY_WARNING, &survey.warnings);
    survey_free(&survey);
    check_cache(exam);
}
