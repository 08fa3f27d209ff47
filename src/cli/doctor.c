#include "cli/doctor/doctor.h"
#include "cli/command.h"
#include "cli/json.h"
#include "config/farm.h"
#include "wire/typed/typed_url.h"

static enum exit_status examine(const struct invocation *invocation, const char *url)
{
    struct settings settings;
    struct error error;
    if (!farm_view_named(&invocation->settings, &settings, &error))
        return invocation_refuse(invocation, "%s", error.text);
    json_t *document = doctor_examine(&settings, url);
    if (invocation_option(invocation, "json"))
        json_print(document);
    else
        doctor_print(document);
    bool sound = json_number_at(document, "faults") == 0;
    json_decref(document);
    return sound ? EXIT_OK : EXIT_FAILED;
}

static enum exit_status run(const struct invocation *invocation)
{
    const char *given = invocation_option(invocation, "try");
    struct buffer url = {0};
    const char *fault = given ? typed_url_spell(span_of(given), false, &url) : NULL;
    enum exit_status status =
        fault ? invocation_refuse(invocation, "--try: %s", fault) : examine(invocation, url.data);
    buffer_free(&url);
    return status;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"squid-conf", "FILE", "the squid.conf that the running Squid has read", "squid.config"},
    {"try", "URL", "also prefetch URL, and check that a user's request then hits", NULL},
    {"json", NULL, "print JSON", NULL},
    {0},
};

const struct command command_doctor = {
    .name = "doctor",
    .summary = "Check a live set-up end to end, and say how to fix each fault.",
    .example = "sudo inkling doctor",
    .options = options,
    .run = run,
};
