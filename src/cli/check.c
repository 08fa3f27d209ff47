#include "cli/command.h"

#include <stdio.h>

/* By the time a command runs, its settings have been read and found valid. */
static enum exit_status run(const struct invocation *invocation)
{
    const char *path = invocation_file(invocation);
    printf("%s: the settings are valid\n", path ? path : "no settings file");
    return EXIT_OK;
}

const struct command command_check = {
    .name = "check",
    .summary = "Check the settings, and start nothing.",
    .example = "inkling check -c /etc/inkling/inkling.conf",
    .run = run,
};
