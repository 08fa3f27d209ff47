/* What the asks that store nothing have in common: a short chain of requests for one URL. */
#ifndef INKLING_DAEMON_FETCH_ERRAND_ERRANDS_H
#define INKLING_DAEMON_FETCH_ERRAND_ERRANDS_H

#include "base/containers/list.h"
#include "config/counters.h"
#include "config/settings.h"
#include "daemon/fetch/exchange.h"

/* One fetcher's. */
struct errands {
    struct transfers *transfers;
    const struct settings *settings;
    struct counters *counters;
    struct list under_way;
};

/* The first member of a struct that was allocated, and that errand_finish() frees. */
struct errand {
    struct exchange exchange;
    struct list_node listed;
    struct errands *all;
    ask_answered *answered;
    void *context;
    uint32_t ticket;
    char *url;
    struct curl_slist
        *local_headers; /* for a request that never goes upstream; a stale copy will do */
    struct curl_slist *headers;
    struct digest *digest; /* may be NULL */
};

void errand_open(struct errand *errand, struct errands *all, const struct ask *ask,
                 const struct exchange_handler *handler, ask_answered *answered, void *context);
void errand_send(struct errand *errand, const struct endpoint *port, const char *method,
                 struct curl_slist *headers);
void errand_finish(struct errand *errand, struct answer answer);

/* Answers each as unreachable. */
void errands_cancel(struct errands *all);

#endif
