#include "cli/command.h"
#include "cli/doctor/exam.h"
#include "config/farm.h"

#include <stdio.h>

static void print_findings(const struct exam *exam)
{
    for (size_t i = 0; i < json_array_size(exam->findings); i++) {
        const json_t *finding = json_array_get(exam->findings, i);
        const char *severity = json_text_at(finding, "severity");
        printf("%-8s%-17s%s\n", strcmp(severity, "fault") == 0 ? "FAULT" : severity,
               json_text_at(finding, "check"), json_text_at(finding, "finding"));
        if (*json_text_at(finding, "fix"))
            printf("%25sFix: %s\n", "", json_text_at(finding, "fix"));
    }
    if (exam->faults)
        printf("\n%zu fault%s. Mend the first one first: it may cause the others.\n", exam->faults,
               exam->faults > 1 ? "s" : "");
    else
        puts("\nNo fault found.");
}

static enum exit_status run(const struct invocation *invocation)
{
    struct settings settings;
    struct error error;
    if (!farm_view_named(&invocation->settings, &settings, &error))
        return invocation_refuse(invocation, "%s", error.text);
    struct exam exam = {.settings = &settings, .findings = json_array()};
    exam_configuration(&exam);
    exam_live(&exam);
    json_t *document =
        json_pack("{sIso}", "faults", (json_int_t)exam.faults, "findings", exam.findings);
    if (invocation_option(invocation, "json"))
        json_print(document);
    else
        print_findings(&exam);
    json_decref(document);
    squid_conf_free(&exam.conf);
    return exam.faults ? EXIT_FAILED : EXIT_OK;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"squid-conf", "FILE", "the squid.conf that the running Squid has read", "squid.config"},
    {"json", NULL, "print JSON", NULL},
    {0},
};

const struct command command_doctor = {
    .name = "doctor",
    .summary = "Check a live set-up end to end, and say how to mend each fault.",
    .example = "sudo inkling doctor",
    .options = options,
    .run = run,
};
