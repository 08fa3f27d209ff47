/* Whether a job will be done by its time, judged by the operator's limits and by its pace so far.
 */
#ifndef INKLING_DAEMON_JOBS_FORECAST_H
#define INKLING_DAEMON_JOBS_FORECAST_H

#include "base/buffer.h"
#include "daemon/jobs/worker.h"

/* A zeroed one knows nothing yet. */
struct job_forecast {
    int64_t noted_ms;
    int64_t working_ms; /* in which the job was not kept from the link */
    struct buffer late; /* why it will not be done in time, and what would help; or empty */
};

/* Call it about once a second. */
void job_forecast_update(struct job_forecast *forecast, const struct worker *worker);

#endif
