/* pause and resume. */
#include "cli/command.h"
#include "cli/remote.h"

#include <stdio.h>

static enum exit_status run(const struct invocation *invocation)
{
    bool pause = invocation->command == &command_pause;
    struct error error;
    json_t *document =
        remote_call(&invocation->settings, "POST", pause ? "/pause" : "/resume", NULL, &error);
    if (!document)
        return command_fail(&error);
    printf("%s%s\n", pause ? "" : "Resumed. ", json_text_at(document, "reason"));
    json_decref(document);
    return EXIT_OK;
}

const struct command command_pause = {
    .name = "pause",
    .summary = "Stop prefetching until resume, across restarts too. Learning goes on.",
    .example = "inkling pause",
    .takes_bad_settings = true,
    .run = run,
};

const struct command command_resume = {
    .name = "resume",
    .summary = "Prefetch again after pause.",
    .example = "inkling resume",
    .takes_bad_settings = true,
    .run = run,
};
