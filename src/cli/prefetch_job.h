/* `inkling prefetch` with any of the options that make it a job of the daemon's. */
#ifndef INKLING_CLI_PREFETCH_JOB_H
#define INKLING_CLI_PREFETCH_JOB_H

#include "cli/url_list.h"

/* Gives the caller the options as the admin port takes them, or NULL if they call for no job. */
bool prefetch_job_order(const struct invocation *invocation, json_t **order, struct error *error);

enum exit_status prefetch_job_run(const struct invocation *invocation, const json_t *order,
                                  const struct url_list *list);

#endif
