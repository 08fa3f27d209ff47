/* Runs libcurl's multi interface on a libevent loop. */
#ifndef INKLING_DAEMON_FETCH_TRANSFERS_H
#define INKLING_DAEMON_FETCH_TRANSFERS_H

#include "base/address.h"
#include "base/containers/list.h"

#include <curl/curl.h>

struct event_base;
struct transfers;

/* What CURLOPT_PRIVATE must point to. `done` is called from the loop, with the handle already
 * removed, so it may be started again. */
struct transfer {
    void (*done)(struct transfer *transfer, CURLcode result);
    struct list_node listed; /* these two are the loop's own */
    CURL *handle;
};

struct transfers *transfers_new(struct event_base *base);

/* Every transfer must have ended or been cancelled. */
void transfers_free(struct transfers *transfers);

struct event_base *transfers_loop(const struct transfers *transfers);

/* The caller owns the handle. A callback of libcurl may start a transfer, but not cancel one. */
void transfers_start(struct transfers *transfers, CURL *handle);
void transfers_cancel(struct transfers *transfers, CURL *handle);

/* A handle that talks HTTP/1.1 to this address and no other: no proxy from the environment, no
 * redirect, no cookie. `target` goes into the request line as it is. A time-out of 0 is none.
 * Any thread may call it. */
CURL *transfers_handle(const struct endpoint *server, const char *target, int64_t timeout_ms);

/* The same from a stock, since making one costs as much as a request. Every option that a taker
 * sets, all takers must set. Give it back once it has ended or been cancelled. */
CURL *transfers_take_handle(struct transfers *transfers, const struct endpoint *server,
                            const char *target);
void transfers_return_handle(struct transfers *transfers, CURL *handle);

#endif
