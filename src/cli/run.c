#include "cli/command.h"
#include "daemon/daemon.h"

static enum exit_status run(const struct invocation *invocation)
{
    struct error error;
    return daemon_run(&invocation->settings, &error) ? EXIT_OK : command_fail(&error);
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
