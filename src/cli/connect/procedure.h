/* What connect and disconnect both do with a plan: show it, ask, write, check and reload, and put
 * everything back if a step fails. */
#ifndef INKLING_CLI_CONNECT_PROCEDURE_H
#define INKLING_CLI_CONNECT_PROCEDURE_H

#include "cli/command.h"
#include "squid/connect/connection.h"
#include "squid/connect/processes.h"

struct procedure {
    const struct invocation *invocation;
    struct connection plan;
    struct processes squid; /* none with --no-reload */
    bool restarts;          /* in place of a reload */
    bool reloaded;
    const char *also_due; /* what the plan has found to do besides its changes, or NULL */
};

struct procedure_steps {
    bool (*plan)(struct procedure *procedure, struct error *error);
    /* Once the files are written, or if there was nothing to write. */
    bool (*finish)(struct procedure *procedure, struct error *error);
    /* Once nothing can fail any more. */
    void (*close)(const struct procedure *procedure);
};

/* clang-format off */
#define PROCEDURE_OPTIONS \
    OPTION_SQUID, \
    {"squid-conf", "FILE", "Squid's configuration file", "squid.config"}, \
    {"yes", NULL, "ask nothing", NULL}, \
    {"no-reload", NULL, "stop once Squid has checked the files", NULL}, \
    {"dry-run", NULL, "only show the changes", NULL}, \
    {"check", NULL, "only show the changes, and exit with 1 if any is due", NULL}
/* clang-format on */

enum exit_status procedure_run(const struct invocation *invocation,
                               const struct procedure_steps *steps);

/* Keeps other commands from editing this Squid's files, until the caller closes `lock`. That is
 * negative if squid.conf cannot be opened. */
bool procedure_lock(const char *path, int *lock, struct error *error);

/* Blocks for good the signals that would end the process halfway. */
void procedure_hold_signals(void);

/* Reloads the daemon if its settings have changed, and then Squid, if one was found. */
bool procedure_reload(struct procedure *procedure, uint16_t new_port, struct error *error);

#endif
