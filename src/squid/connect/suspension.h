/* Keeps a Squid from using inkling's ICAP service for a while. A busy Squid can abort when a REQMOD
 * service without spares goes down, which is so in the snippet of 0.1.0 and in any chain. */
#ifndef INKLING_SQUID_CONNECT_SUSPENSION_H
#define INKLING_SQUID_CONNECT_SUSPENSION_H

#include "squid/connect/changes.h"
#include "squid/connect/processes.h"

/* A zeroed struct is ready for suspension_plan(). */
struct suspension {
    struct squid_conf conf;
    struct changes changes; /* none if Squid can lose the service at any time */
    struct processes squid;
};

/* Fails if it cannot be told that Squid is safe, and Squid cannot be made so from here. */
bool suspension_plan(struct suspension *suspension, const char *conf_path, struct error *error);

/* Reloads Squid without the service. The files are as they were when it returns, so that any later
 * reload ends the suspension. */
bool suspension_begin(struct suspension *suspension, struct error *error);
bool suspension_end(struct suspension *suspension, struct error *error);

void suspension_free(struct suspension *suspension);

#endif
