#include "cli/command.h"
#include "daemon/daemon.h"

static bool read_settings(const void *invocation, struct settings *settings, struct error *error)
{
    return invocation_read_settings(invocation, settings, error) == EXIT_OK;
}

static enum exit_status run(const struct invocation *invocation)
{
    /* They are not read again here, since the file may be a pipe. main() frees whatever the last
     * reload left in them. */
    struct settings *settings = (struct settings *)&invocation->settings;
    struct error error;
    return daemon_run(settings, read_settings, invocation, &error) ? EXIT_OK : command_fail(&error);
}

static const struct command_option options[] = {
    {"dry-run", NULL, "predict and count, but fetch nothing", "fetch.dry_run"},
    {0},
};

const struct command command_run = {
    .name = "run",
    .summary = "Run the daemon in the foreground.",
    .example = "inkling run --set budget.extra_traffic=5%",
    .options = options,
    .run = run,
};
