/* A job's report from the daemon, in words. */
#ifndef INKLING_CLI_JOB_TEXT_H
#define INKLING_CLI_JOB_TEXT_H

#include "cli/json.h"

struct time_text {
    char text[32];
};

/* The Unix time at a path, as a local one; "-" if there is none. */
struct time_text job_text_time(const json_t *report, const char *path);

/* To standard output: how much is held, until when, and what is wrong with the rest. */
void job_text_print(const json_t *report);

#endif
