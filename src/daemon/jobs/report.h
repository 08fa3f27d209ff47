/* A job as the admin port shows it: will users get hits, and if not, why not. */
#ifndef INKLING_DAEMON_JOBS_REPORT_H
#define INKLING_DAEMON_JOBS_REPORT_H

#include "daemon/jobs/forecast.h"

enum {
    REPORT_MOST_RESULTS = 1000
};

/* Both give a new value. */
json_t *job_report(const struct worker *worker, const struct job_forecast *forecast);

/* What came of each URL, from the one at `first`, which counts from 0. */
json_t *job_report_results(const struct worker *worker, uint64_t first);

#endif
