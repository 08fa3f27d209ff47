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
