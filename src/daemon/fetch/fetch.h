/* A fetcher, and the record of each ask that it is carrying out. Only this folder uses them. */
#ifndef INKLING_DAEMON_FETCH_FETCH_H
#define INKLING_DAEMON_FETCH_FETCH_H

#include "config/settings.h"
#include "daemon/fetch/errand/errands.h"
#include "daemon/fetch/exchange.h"
#include "daemon/fetch/recent.h"
#include "daemon/fetch/transfers.h"
#include "daemon/intake/under_way.h"

struct fetcher {
    struct transfers *transfers;
    const struct settings *settings;
    struct under_way *board;
    ask_answered *answered;
    void *context;
    ask_extended *extended;
    void *extended_context;
    struct list fetches;
    struct errands errands;
    struct counters counters;
    struct recent recent;
    uint64_t upstream_bytes;
    bool squid_fetches_unread; /* by its latest reply */
    bool squid_may_collapse;   /* until it has said that it does not */
    bool front_unreachable;
    bool long_term_unreachable;
};

/* A probe never goes upstream, and moves one byte of the body. A HEAD would move none, but Squid
 * may answer that from the reply to a user's HEAD, while it lacks the object. */
enum stage {
    STAGE_PROBE,
    STAGE_GET,
    STAGE_VERIFY, /* a probe: has Squid a fresh copy now? */
    STAGE_SEQUEL, /* a probe: does Squid go on without us? */
    /* The rest go to the long-term Squid's promotion port. */
    STAGE_AUDIT, /* a probe */
    STAGE_PURGE,
    STAGE_COPY, /* a GET, which that Squid can answer only from the front one's cache */
};

struct fetch {
    struct exchange exchange;
    struct list_node listed;
    struct fetcher *fetcher;
    ask_answered *answered;
    void *context;
    struct ask ask; /* its spans are in `text`, and only the URL and the headers */
    struct buffer text;
    struct digest *digest; /* of the body, if one is expected */
    char *url;
    struct curl_slist *probe_headers;
    struct curl_slist *get_headers;
    struct curl_slist *relief_headers;
    uint64_t metered_bytes; /* of the GET's reply */
    struct posting *posting;
    struct drop *drop; /* sent beside a GET that is too large */
    struct event *pause;
    struct answer answer;
    char *links; /* the answer's */
    enum stage stage;
    enum setback setback; /* why we break the GET off, where its reply does not show that */
    bool probed;
    bool has_errand; /* whose answer finishes it */
    bool may_stay_stalled;
    bool lacks_checksum; /* since its body was not read */
    bool asks_marks;     /* in its GET */
    int64_t give_up_ms;  /* 0 unless a user has overtaken it */
};

const struct endpoint *fetch_port(const struct fetch *fetch);
struct exchange_request fetch_spell_request(struct fetch *fetch, const char *method,
                                            struct curl_slist *headers);
void fetch_send(struct fetch *fetch, struct exchange *exchange, const char *method,
                struct curl_slist *headers);
void fetch_add_marks(struct curl_slist **headers, uint64_t expected_bytes, uint64_t most_bytes);
void fetch_keep_ask(struct fetch *fetch, const struct ask *ask);

#endif
