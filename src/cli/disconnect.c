#include "base/log.h"
#include "cli/connect/procedure.h"
#include "squid/places.h"
#include "squid/program.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* A package may be removed after Squid's, but a file that was named must exist. */
static bool squid_is_gone(const struct procedure *procedure)
{
    const char *path = procedure->plan.settings.squid_config;
    return access(path, F_OK) != 0 && errno == ENOENT && strcmp(path, PLACES_DEBIAN_CONF) == 0;
}

static bool plan(struct procedure *procedure, struct error *error)
{
    struct connection *plan = &procedure->plan;
    if (squid_is_gone(procedure))
        return true;
    if (!connection_plan_disconnect(plan, error))
        return false;
    if (plan->reloads && changes_differ(&plan->changes))
        procedure->squid = processes_of_squid(&plan->conf);
    return true;
}

/* A fault that was there before must not keep the snippet in place, but Squid would stop at a
 * reload. */
static bool check_files(struct procedure *procedure, struct error *error)
{
    struct connection *plan = &procedure->plan;
    struct error other;
    if (program_parse(plan->conf.path, error) != PROGRAM_FAILED)
        return true;
    if (!changes_undo(&plan->changes, &other) ||
        program_parse(plan->conf.path, &other) != PROGRAM_FAILED)
        return false;
    log_warning("%s. It did so before too. Mend that, and then reload Squid.", error->text);
    procedure->squid.count = 0;
    return changes_make(&plan->changes, error);
}

static bool finish(struct procedure *procedure, struct error *error)
{
    return !changes_differ(&procedure->plan.changes) ||
           (check_files(procedure, error) && procedure_reload(procedure, 0, error));
}

static void tidy(const struct procedure *procedure)
{
    if (changes_differ(&procedure->plan.changes))
        log_info(procedure->squid.count
                     ? "Squid is disconnected"
                     : "Squid will be disconnected once it is reloaded or started");
    if (procedure->plan.store.path)
        log_info("what Squid has cached stays in %s. Squid uses it until its next restart; after "
                 "that you may delete it",
                 procedure->plan.store.path);
    char *folder = places_own_folder(procedure->plan.settings.squid_config);
    rmdir(folder);
    free(folder);
}

static enum exit_status run(const struct invocation *invocation)
{
    return procedure_run(invocation, &(struct procedure_steps){plan, finish, tidy});
}

static const struct command_option options[] = {PROCEDURE_OPTIONS, {0}};

const struct command command_disconnect = {
    .name = "disconnect",
    .summary = "Take out of Squid's files all that connect put in, and reload it.",
    .example = "sudo inkling disconnect",
    .options = options,
    .takes_bad_settings = true,
    .run = run,
};
