/* Files that Squid fetches under several URLs, and the lines that make it store them once. */
#include "cli/doctor/exam.h"

#include "base/units.h"

#include <unistd.h>

#define HELPER "storeid_file_rewrite"
#define RULES_FILE "/etc/squid/store_id.txt"

/* Returns the file of rules that the helper reads, or NULL for another helper. */
static const char *add_set_up(struct buffer *fix, const struct exam *exam)
{
    const struct directive *program = squid_conf_last(&exam->conf, "store_id_program");
    if (!program) {
        bool is_lib64 = access("/usr/lib64/squid/" HELPER, X_OK) == 0;
        buffer_printf(fix,
                      "run the command below, add 'store_id_program /usr/%s/squid/" HELPER
                      " " RULES_FILE "' to squid.conf, and reload Squid.",
                      is_lib64 ? "lib64" : "lib");
        return RULES_FILE;
    }
    if (span_ends_nocase(span_of(directive_word(program, 1)), SPAN(HELPER))) {
        buffer_add(fix, SPAN("run the command below, and reload Squid."));
        return directive_word(program, 2);
    }
    buffer_printf(fix,
                  "have %s give the URLs that match the pattern below the key that follows it.",
                  directive_word(program, 1));
    return NULL;
}

/* The helper needs a tab between a line's columns, which copying from a terminal may lose. */
static void attach_line(struct exam *exam, const char *line, const char *file)
{
    json_t *finding = json_array_get(exam->findings, json_array_size(exam->findings) - 1);
    struct span key = span_of(line);
    struct span pattern = span_cut(&key, '\t');
    json_object_set_new(finding, "line", json_string(line));
    json_object_set_new(finding, "paste",
                        file ? json_sprintf("printf '%%s\\t%%s\\n' '%.*s' '%.*s' | sudo tee -a %s",
                                            SPAN_ARGS(pattern), SPAN_ARGS(key), file)
                             : json_string(line));
}

static void advise(struct exam *exam, const json_t *kind)
{
    struct buffer how = {0};
    struct buffer fix = {0};
    const char *mirror = json_text_at(kind, "mirror");
    const json_t *names = json_at(kind, "parameters");
    if (*mirror) {
        buffer_printf(&how, "from %s", mirror);
        buffer_add(&fix, SPAN("Squid can serve either host's copy for both. If you trust both, "));
    } else {
        buffer_add(&how, SPAN("with another value of"));
        for (size_t i = 0; i < json_array_size(names); i++)
            buffer_printf(&how, "%s %s", i ? "," : "", json_string_value(json_array_get(names, i)));
        buffer_add(&fix, SPAN("Squid can serve one copy whatever that value is, even if it is a "
                              "wrong signature. If all your users may have these files, "));
    }
    const char *file = add_set_up(&fix, exam);
    const char *extension = json_text_at(kind, "extension");
    exam_warning(
        exam, "duplicates", fix.data,
        "Squid fetched %s%sfiles of %s again %s, about %s so far. Each had the same length "
        "and ETag or Last-Modified both times.",
        extension, *extension ? " " : "", json_text_at(kind, "start"), how.data,
        units_format(UNIT_SIZE, json_number_at(kind, "repeated_bytes")).text);
    attach_line(exam, json_text_at(kind, "line"), file);
    buffer_free(&how);
    buffer_free(&fix);
}

void exam_duplicates(struct exam *exam)
{
    if (status_counter(exam->status, COUNT_DUPLICATE_KINDS) == 0)
        return;
    struct error error;
    json_t *report = remote_call(exam->settings, "GET", "/duplicates", NULL, &error);
    if (!report)
        exam_warning(exam, "duplicates",
                     "Run the doctor with sudo, to see the hosts and the lines.",
                     "Squid fetches some files under several URLs. A store ID would save traffic.");
    const json_t *kinds = json_at(report, "duplicates");
    for (size_t i = 0; i < json_array_size(kinds); i++)
        advise(exam, json_array_get(kinds, i));
    json_decref(report);
}
