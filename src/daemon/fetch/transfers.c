#include "daemon/fetch/transfers.h"

#include "base/alloc.h"
#include "base/system/hosts.h"

#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    CONNECT_MS = 2000,
    /* A connection outlives a port that Squid has closed, and is then served without its rules. */
    REUSE_S = 10,
    IDLE_CONNECTIONS = 256, /* libcurl would close those of a burst as it ebbs */
    SPARE_HANDLES = 64,
};

struct transfers {
    struct event_base *base;
    struct event *timer;
    CURLM *multi;
    struct list deferred; /* libcurl takes no new transfer from within one of its callbacks */
    CURL *spares[SPARE_HANDLES];
    size_t spare_count;
};

static struct transfer *transfer_of(CURL *handle)
{
    char *owner = NULL;
    curl_easy_getinfo(handle, CURLINFO_PRIVATE, &owner);
    return (void *)owner;
}

static void drive(struct transfers *transfers, curl_socket_t socket, int flags)
{
    int count;
    curl_multi_socket_action(transfers->multi, socket, flags, &count);
    while (transfers->deferred.first) {
        struct transfer *transfer = LIST_ITEM(transfers->deferred.first, struct transfer, listed);
        list_remove(&transfers->deferred, &transfer->listed);
        curl_multi_add_handle(transfers->multi, transfer->handle);
    }
    for (CURLMsg *message; (message = curl_multi_info_read(transfers->multi, &count));) {
        CURL *handle = message->easy_handle;
        CURLcode result = message->data.result;
        curl_multi_remove_handle(transfers->multi, handle);
        struct transfer *transfer = transfer_of(handle);
        transfer->done(transfer, result);
    }
}

static void on_ready(evutil_socket_t socket, short what, void *context)
{
    drive(context, socket,
          (what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0));
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    drive(context, CURL_SOCKET_TIMEOUT, 0);
}

static int watch_socket(CURL *handle, curl_socket_t socket, int what, void *context, void *watch)
{
    (void)handle;
    struct transfers *transfers = context;
    if (watch)
        event_free(watch);
    struct event *event = NULL;
    if (what != CURL_POLL_REMOVE) {
        int kinds = (what & CURL_POLL_IN ? EV_READ : 0) | (what & CURL_POLL_OUT ? EV_WRITE : 0);
        event =
            event_new(transfers->base, socket, (short)(kinds | EV_PERSIST), on_ready, transfers);
        event_add(event, NULL);
    }
    curl_multi_assign(transfers->multi, socket, event);
    return 0;
}

static int set_timer(CURLM *multi, long timeout_ms, void *context)
{
    (void)multi;
    struct transfers *transfers = context;
    if (timeout_ms < 0)
        return event_del(transfers->timer);
    return event_add(transfers->timer,
                     &(struct timeval){timeout_ms / 1000, timeout_ms % 1000 * 1000});
}

struct transfers *transfers_new(struct event_base *base)
{
    struct transfers *transfers = alloc_zeroed(1, sizeof *transfers);
    transfers->base = base;
    transfers->timer = evtimer_new(base, on_timer, transfers);
    transfers->multi = curl_multi_init();
    curl_multi_setopt(transfers->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(transfers->multi, CURLMOPT_SOCKETDATA, transfers);
    curl_multi_setopt(transfers->multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(transfers->multi, CURLMOPT_TIMERDATA, transfers);
    curl_multi_setopt(transfers->multi, CURLMOPT_MAXCONNECTS, (long)IDLE_CONNECTIONS);
    return transfers;
}

struct event_base *transfers_loop(const struct transfers *transfers)
{
    return transfers->base;
}

void transfers_free(struct transfers *transfers)
{
    if (!transfers)
        return;
    while (transfers->spare_count)
        curl_easy_cleanup(transfers->spares[--transfers->spare_count]);
    curl_multi_cleanup(transfers->multi);
    event_free(transfers->timer);
    free(transfers);
}

void transfers_start(struct transfers *transfers, CURL *handle)
{
    if (curl_multi_add_handle(transfers->multi, handle) != CURLM_RECURSIVE_API_CALL)
        return;
    struct transfer *transfer = transfer_of(handle);
    transfer->handle = handle;
    list_append(&transfers->deferred, &transfer->listed);
}

void transfers_cancel(struct transfers *transfers, CURL *handle)
{
    curl_multi_remove_handle(transfers->multi, handle);
}

static int refuse_to_resolve(void *state, void *reserved, void *context)
{
    (void)state;
    (void)reserved;
    (void)context;
    return 1;
}

/* libcurl resolves nothing: ending a transfer would wait for its resolver's thread. */
static void aim(CURL *handle, const struct endpoint *server, const char *target)
{
    struct endpoint reachable = hosts_reach(server);
    char url[sizeof "http:///" + sizeof(struct address_text)];
    snprintf(url, sizeof url, "http://%s/", endpoint_format(&reachable).text);
    curl_resolver_start_callback on_resolve = reachable.name[0] ? refuse_to_resolve : NULL;
    curl_easy_setopt(handle, CURLOPT_RESOLVER_START_FUNCTION, on_resolve);
    curl_easy_setopt(handle, CURLOPT_URL, url);
    curl_easy_setopt(handle, CURLOPT_REQUEST_TARGET, target);
}

CURL *transfers_handle(const struct endpoint *server, const char *target, int64_t timeout_ms)
{
    CURL *handle = curl_easy_init();
    if (!handle)
        abort();
    aim(handle, server, target);
    curl_easy_setopt(handle, CURLOPT_PROXY, "");
    curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
#if CURL_AT_LEAST_VERSION(7, 80, 0)
    curl_easy_setopt(handle, CURLOPT_MAXLIFETIME_CONN, (long)REUSE_S);
#else
    curl_easy_setopt(handle, CURLOPT_FORBID_REUSE, 1L);
#endif
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, (long)timeout_ms);
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECT_MS);
    return handle;
}

CURL *transfers_take_handle(struct transfers *transfers, const struct endpoint *server,
                            const char *target)
{
    if (!transfers->spare_count)
        return transfers_handle(server, target, 0);
    CURL *handle = transfers->spares[--transfers->spare_count];
    aim(handle, server, target);
    return handle;
}

void transfers_return_handle(struct transfers *transfers, CURL *handle)
{
    if (transfers->spare_count < SPARE_HANDLES)
        transfers->spares[transfers->spare_count++] = handle;
    else
        curl_easy_cleanup(handle);
}
