#include "cli/doctor/doctor.h"

#include "cli/doctor/exam.h"
#include "squid/survey/survey.h"

#include <stdio.h>

json_t *doctor_examine(const struct settings *settings, const char *url)
{
    struct exam exam = {.settings = settings, .findings = json_array()};
    exam_configuration(&exam);
    exam_daemon(&exam);
    exam_prefetch_port(&exam);
    exam_users_path(&exam);
    if (exam.status) {
        exam_outcomes(&exam);
        exam_tuning(&exam);
    }
    if (url)
        exam_trial(&exam, url);
    json_decref(exam.status);
    survey_free(&exam.survey);
    squid_conf_free(&exam.conf);
    return json_pack("{sIso}", "faults", (json_int_t)exam.faults, "findings", exam.findings);
}

void doctor_print(const json_t *document)
{
    const json_t *findings = json_at(document, "findings");
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        const char *severity = json_text_at(finding, "severity");
        printf("%-8s%-17s %s\n", strcmp(severity, "fault") == 0 ? "FAULT" : severity,
               json_text_at(finding, "check"), json_text_at(finding, "finding"));
        if (*json_text_at(finding, "fix"))
            printf("%26sFix: %s\n", "", json_text_at(finding, "fix"));
        if (*json_text_at(finding, "paste"))
            puts(json_text_at(finding, "paste"));
    }
    double faults = json_number_at(document, "faults");
    if (faults > 1)
        printf("\n%.0f faults. Mend the first one first: it may cause the others.\n", faults);
    else
        puts(faults > 0 ? "\n1 fault." : "\nNo fault found.");
}
