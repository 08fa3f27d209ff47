/* One read. It is made and freed on the engine's thread, and run on a reader's, so it holds a copy
 * of all that it needs. */
#ifndef INKLING_DAEMON_READ_JOB_H
#define INKLING_DAEMON_READ_JOB_H

#include "base/containers/list.h"
#include "config/settings.h"
#include "daemon/read/squid_body.h"
#include "engine/documents_ask.h"

/* Whom a read is for. It must outlive the readers. */
struct read_owner {
    const struct settings *settings;
    void (*answered)(void *context, uint32_t ticket, const struct read_answer *answer);
    void *context;
    atomic_uint_fast64_t upstream_bytes; /* added to as they arrive */
};

struct job {
    struct list_node listed;
    struct read_owner *owner;
    struct read_ask ask; /* without its headers; the job owns what it points to */
    struct read_answer answer;
    struct curl_slist *headers;
    struct endpoint squid;
    int64_t timeout_ms;
};

struct job *job_new(struct read_owner *owner, const struct read_ask *ask);
void job_free(struct job *job);

/* Fills the answer. It returns soon once `stopping` is set. */
void job_run(struct job *job, CURLM *connections, const atomic_bool *stopping);

#endif
