/* A job's file in state.dir/jobs: a line of JSON, and then a line for each URL. It is replaced
 * whole or not at all. docs/internals/formats.md has the fields. */
#ifndef INKLING_DAEMON_JOBS_FILE_H
#define INKLING_DAEMON_JOBS_FILE_H

#include "base/buffer.h"
#include "daemon/jobs/record.h"

/* The number of the job whose file has this name, or 0. */
uint32_t job_file_number(const char *name);

/* Makes the folder if need be. `squid` is the name of the job's Squid. */
bool job_file_save(const char *folder, const struct job_record *record, const char *squid,
                   struct error *error);

/* Fills a record that is empty but for its number. */
bool job_file_load(const char *folder, struct job_record *record, struct buffer *squid,
                   struct error *error);

bool job_file_remove(const char *folder, uint32_t number, struct error *error);

#endif
