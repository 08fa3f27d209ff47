#include "cli/doctor/doctor.h"
#include "cli/command.h"
#include "cli/url_list.h"
#include "config/farm.h"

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
    struct url_list list;
    url_list_init(&list);
    if (given)
        url_list_add(&list, span_of(given), "--try", 0);
    const char *url = json_string_value(json_array_get(list.urls, 0));
    const char *fault = json_string_value(json_array_get(list.faults, 0));
    enum exit_status status =
        given && !url ? invocation_refuse(invocation, "%s", fault ? fault : "--try needs a URL")
                      : examine(invocation, url);
    url_list_free(&list);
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
    .summary = "Check a live set-up end to end, and say how to mend each fault.",
    .example = "sudo inkling doctor",
    .options = options,
    .run = run,
};
