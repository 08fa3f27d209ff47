/* Hands the daemon a job, and asks after one. Each gives a document for the caller, or NULL. */
#ifndef INKLING_CLI_REMOTE_JOB_H
#define INKLING_CLI_REMOTE_JOB_H

#include "cli/errand.h"
#include "cli/url_list.h"

/* Gives the job's first report. */
json_t *remote_job_submit(const struct settings *settings, const json_t *order,
                          const struct url_list *list, struct error *error);

/* `method` is GET for its report, or DELETE to cancel it. */
json_t *remote_job_call(const struct settings *settings, const char *method, uint64_t id,
                        struct error *error);

/* Replaces the report until the job has finished fetching. False if that was not awaited. */
bool remote_job_await(struct errand *errand, json_t **report, struct error *error);

/* An array with what has come of each of its URLs. */
json_t *remote_job_results(const struct settings *settings, uint64_t id, struct error *error);

#endif
