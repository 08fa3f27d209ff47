#include "base/alloc.h"
#include "base/log.h"
#include "cli/connect/procedure.h"
#include "cli/remote.h"
#include "config/farm.h"
#include "squid/connect/suspension.h"
#include "squid/program.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    START_S = 120 /* a large model takes a while to load */
};

struct guarded_squid {
    struct suspension suspension;
    int lock;
    bool is_suspended;
};

/* False if no daemon answers. */
static bool ask_daemon(const struct settings *settings, bool *serves_icap)
{
    struct error error;
    json_t *status = remote_get(settings, "/status", &error);
    *serves_icap = json_number_at(status, "icap.connections") > 0;
    bool answers = status != NULL;
    json_decref(status);
    return answers;
}

/* A Squid that cannot be judged is in no danger while nothing is connected to the ICAP port. */
static bool suspend(struct guarded_squid *squid, const char *conf_path, bool serves_icap,
                    struct error *error)
{
    if (!procedure_lock(conf_path, &squid->lock, error))
        return false;
    if (!suspension_plan(&squid->suspension, conf_path, error))
        return !serves_icap;
    if (!squid->suspension.squid.count)
        return true;
    log_info("reloading Squid without inkling's ICAP service for the time of the restart");
    squid->is_suspended = suspension_begin(&squid->suspension, error);
    return squid->is_suspended;
}

static bool run_restart(const struct invocation *invocation, struct error *error)
{
    char *usual[] = {"systemctl", "restart", "inkling", NULL};
    struct buffer output = {0};
    bool passed =
        program_run(invocation->operand_count ? invocation->operands : usual, &output, error);
    buffer_free(&output);
    if (!passed && !invocation->operand_count)
        error_set(error, "%s. Without systemd, give the command: inkling restart -- COMMAND",
                  error->text);
    return passed;
}

static bool await_daemon(const struct settings *settings, int most_s)
{
    bool serves_icap;
    for (int waited_s = 0; !ask_daemon(settings, &serves_icap); waited_s++) {
        if (waited_s >= most_s)
            return false;
        sleep(1);
    }
    return true;
}

/* A reload that finds the service down is as dangerous as its loss. */
static bool resume(struct guarded_squid *squid, const struct settings *settings, int most_s)
{
    struct error error;
    bool resumed = (await_daemon(settings, most_s) || FAIL(&error, "the daemon does not answer")) &&
                   suspension_end(&squid->suspension, &error);
    if (!resumed)
        log_error("%s. Squid goes on without inkling's ICAP service: reload it once the daemon "
                  "runs",
                  error.text);
    return resumed;
}

static enum exit_status run(const struct invocation *invocation)
{
    const struct settings *settings = &invocation->settings;
    struct error error;
    bool serves_icap;
    size_t count = ask_daemon(settings, &serves_icap) ? farm_size(settings) : 0;
    struct guarded_squid *squids = alloc_zeroed(count + 1, sizeof *squids);
    procedure_hold_signals();
    size_t reached = 0;
    bool safe = true;
    for (; safe && reached < count; reached++)
        safe = suspend(&squids[reached], farm_view(settings, reached).squid_config, serves_icap,
                       &error);
    if (!safe)
        error_set(&error,
                  "the daemon was not restarted, since a busy Squid might abort: %s. At a quiet "
                  "hour, run systemctl restart inkling",
                  error.text);
    bool well = safe && run_restart(invocation, &error);
    if (!well)
        log_error("%s", error.text);
    for (size_t i = 0; i < reached; i++) {
        if (squids[i].is_suspended)
            well &= resume(&squids[i], settings, well ? START_S : 0);
        suspension_free(&squids[i].suspension);
        if (squids[i].lock >= 0)
            close(squids[i].lock);
    }
    free(squids);
    return well ? EXIT_OK : EXIT_FAILED;
}

static const struct command_option options[] = {
    {"squid-conf", "FILE", "Squid's configuration file", "squid.config"},
    {0},
};

const struct command command_restart = {
    .name = "restart",
    .operands = "[-- COMMAND...]",
    .summary = "Restart the daemon, by systemctl or COMMAND, so that a busy Squid cannot abort.",
    .example = "sudo inkling restart",
    .options = options,
    .run = run,
};
