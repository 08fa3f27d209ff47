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
    bool reloaded;
};

struct procedure_steps {
    bool (*plan)(struct procedure *procedure, struct error *error);
    /* Once the files are written, or if there was nothing to write. */
    bool (*finish)(struct procedure *procedure, struct error *error);
    /* Once nothing can fail any more. */
    void (*close)(const struct procedure *procedure);
};

extern const struct command_option procedure_options[];

enum exit_status procedure_run(const struct invocation *invocation,
                               const struct procedure_steps *steps);

/* Reloads the daemon if its settings have changed, and then Squid, if one was found. */
bool procedure_reload(struct procedure *procedure, uint16_t new_port, struct error *error);

#endif
