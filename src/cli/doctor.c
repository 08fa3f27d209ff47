#include "cli/command.h"
#include "cli/doctor/exam.h"
#include "config/farm.h"

static enum exit_status run(const struct invocation *invocation)
{
    struct settings settings;
    struct error error;
    if (!farm_view_named(&invocation->settings, &settings, &error))
        return invocation_refuse(invocation, "%s", error.text);
    json_t *document = doctor_examine(&settings);
    if (invocation_option(invocation, "json"))
        json_print(document);
    else
        doctor_print(document);
    bool sound = !json_number_at(document, "faults");
    json_decref(document);
    return sound ? EXIT_OK : EXIT_FAILED;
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
