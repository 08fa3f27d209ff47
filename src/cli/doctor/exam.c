#include "cli/doctor/exam.h"

#include "base/json_text.h"

#include <stdarg.h>
#include <stdio.h>

void exam_note(struct exam *exam, enum severity severity, const char *check, const char *fix,
               const char *format, ...)
{
    static const char *const names[] = {"ok", "warning", "fault"};
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    exam->faults += severity == SEVERITY_FAULT;
    json_array_append_new(exam->findings,
                          json_pack("{sssssoss?}", "check", check, "severity", names[severity],
                                    "finding", json_text(span_of(text)), "fix", fix));
}

json_t *doctor_examine(const struct settings *settings)
{
    struct exam exam = {.settings = settings, .findings = json_array()};
    exam_configuration(&exam);
    exam_live(&exam);
    squid_conf_free(&exam.conf);
    return json_pack("{sIso}", "faults", (json_int_t)exam.faults, "findings", exam.findings);
}

void doctor_print(const json_t *document)
{
    const json_t *findings = json_at(document, "findings");
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        const char *severity = json_text_at(finding, "severity");
        printf("%-8s%-18s%s\n", strcmp(severity, "fault") == 0 ? "FAULT" : severity,
               json_text_at(finding, "check"), json_text_at(finding, "finding"));
        if (*json_text_at(finding, "fix"))
            printf("%26sFix: %s\n", "", json_text_at(finding, "fix"));
    }
    double faults = json_number_at(document, "faults");
    if (faults > 1)
        printf("\n%.0f faults. Mend the first one first: it may cause the others.\n", faults);
    else
        puts(faults > 0 ? "\n1 fault." : "\nNo fault found.");
}
