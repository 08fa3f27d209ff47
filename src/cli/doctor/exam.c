#include "cli/doctor/exam.h"

#include "base/json_text.h"

#include <stdarg.h>
#include <stdio.h>

static void add_finding(struct exam *exam, enum severity severity, const char *check,
                        const struct directive *place, const char *fix, const char *format,
                        va_list arguments) __attribute__((format(printf, 6, 0)));

static void add_finding(struct exam *exam, enum severity severity, const char *check,
                        const struct directive *place, const char *fix, const char *format,
                        va_list arguments)
{
    static const char *const names[] = {"ok", "warning", "fault"};
    char trouble[4096];
    vsnprintf(trouble, sizeof trouble, format, arguments);
    struct buffer text = {0};
    if (place)
        buffer_printf(&text, PLACE, PLACE_ARGS(place));
    buffer_add(&text, span_of(trouble));
    json_t *finding = json_pack("{sssssoso}", "check", check, "severity", names[severity],
                                "finding", json_text(buffer_span(&text)), "fix",
                                fix ? json_text(span_of(fix)) : json_null());
    json_array_append_new(exam->findings, finding);
    exam->faults += severity == SEVERITY_FAULT;
    buffer_free(&text);
}

void exam_note(struct exam *exam, enum severity severity, const char *check, const char *fix,
               const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_finding(exam, severity, check, NULL, fix, format, arguments);
    va_end(arguments);
}

void exam_note_at(struct exam *exam, enum severity severity, const char *check,
                  const struct directive *place, const char *fix, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_finding(exam, severity, check, place, fix, format, arguments);
    va_end(arguments);
}

const struct finding *exam_suspicion(const struct exam *exam, const char *check)
{
    for (size_t i = 0; i < exam->survey.finding_count; i++)
        if (strcmp(exam->survey.findings[i].check, check) == 0)
            return &exam->survey.findings[i];
    return NULL;
}
