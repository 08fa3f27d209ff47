/* One request to Squid, and its reply. It may take any time, as long as it makes progress.
 * The owner embeds the struct, and may use it for one request after another. */
#ifndef INKLING_DAEMON_FETCH_EXCHANGE_H
#define INKLING_DAEMON_FETCH_EXCHANGE_H

#include "base/buffer.h"
#include "daemon/fetch/transfers.h"
#include "engine/ask.h"
#include "wire/http/cache_status.h"
#include "wire/http/http.h"
#include "wire/http/marks.h"

enum ending {
    ENDING_WHOLE,
    ENDING_HUNG_UP, /* by the owner */
    ENDING_STALLED,
    ENDING_BROKEN,   /* within the reply */
    ENDING_NO_SQUID, /* it took no connection, or closed it without a reply */
};

struct exchange;

struct exchange_handler {
    /* Called when the head is in, with an empty part, and for each part of the body, which is
     * counted already. For marks it is called with an empty part. False hangs up. */
    bool (*arrived)(struct exchange *exchange, struct span part);
    /* Called from the loop. It may start the exchange again, or close it. */
    void (*ended)(struct exchange *exchange, enum ending ending);
};

struct exchange_request {
    const struct endpoint *port;
    const char *method; /* NULL for GET */
    const char *url;
    struct curl_slist *headers; /* must last until the end */
    int64_t timeout_ms;         /* for all of it; 0 to go by progress */
    bool asks_marks; /* if they come, the owner is shown a 200 whose body passes unread */
};

struct exchange {
    struct transfer transfer;
    struct transfers *transfers;
    const struct exchange_handler *handler;
    CURL *handle; /* NULL unless it is under way */
    struct event *timer;
    bool by_progress;
    int64_t ends_ms;        /* unless it goes by progress */
    uint64_t checked_bytes; /* of the body, when the timer was last set */
    bool hung_up;
    bool asks_marks;
    bool has_marks;
    struct marks marks;
    struct relief *relief; /* see exchange_hand_over() */
    struct http_scratch scratch;

    /* For the owner to read. */
    struct buffer head;
    struct reply_facts facts; /* the status is 0 until the head is in */
    struct cache_status cache;
    uint64_t body_bytes;
    bool is_unread;      /* some of the body has been counted, but not shown */
    const char *trouble; /* in words, unless it ended whole */
};

/* Fills a zeroed one, which must not move. */
void exchange_open(struct exchange *exchange, struct transfers *transfers,
                   const struct exchange_handler *handler);

/* A request under way is cancelled, and the handler hears no more. */
void exchange_close(struct exchange *exchange);

void exchange_start(struct exchange *exchange, const struct exchange_request *request);

/* Stops reading a body that has begun, if this request for its marks finds the same transfer. The
 * owner goes on hearing of it. The handler may call this, once. */
void exchange_hand_over(struct exchange *exchange, const struct exchange_request *request);

/* Ends it as stalled, unless the head comes within this time. */
void exchange_hurry(struct exchange *exchange, int64_t head_within_ms);

/* Hangs up, from outside the handler. */
void exchange_hang_up(struct exchange *exchange);

/* What has come of the reply, head and body. */
static inline uint64_t exchange_bytes(const struct exchange *exchange)
{
    return exchange->head.length + exchange->body_bytes;
}

/* What an origin has probably sent besides, by the time that it hears of our hanging up. */
uint64_t exchange_bytes_in_flight(const struct exchange *exchange);

#endif
