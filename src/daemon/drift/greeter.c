#include "daemon/drift/greeter.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "wire/feed.h"

#include <event2/event.h>
#include <stdlib.h>

enum {
    FIRST_GAP_MS = 5,
    LONGEST_GAP_MS = 60000,
    BLIND_GAP_MS = 500,   /* without the feed, nothing else tells of a reload */
    TRIES_PER_WORKER = 4, /* at each gap */
    TIMEOUT_MS = 10000,
};

/* One greeting at a time: Squid aborts if the service begins to ignore requests just after it was
 * chosen for a second one. */
struct greeter {
    struct transfer transfer;
    struct transfers *transfers;
    const struct settings *settings;
    struct event *timer;
    struct curl_slist *headers;
    CURL *handle;           /* while a greeting is under way */
    unsigned tries_per_gap; /* 0 while it is stopped */
    unsigned tries;
};

static size_t discard(char *data, size_t size, size_t count, void *context)
{
    (void)data;
    (void)context;
    return size * count;
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct greeter *greeter = context;
    greeter->tries++;
    greeter->handle = transfers_handle(&greeter->settings->squid_proxy,
                                       "/squid-internal-mgr/counters", TIMEOUT_MS);
    curl_easy_setopt(greeter->handle, CURLOPT_PRIVATE, greeter);
    curl_easy_setopt(greeter->handle, CURLOPT_WRITEFUNCTION, discard);
    curl_easy_setopt(greeter->handle, CURLOPT_HTTPHEADER, greeter->headers);
    curl_easy_setopt(greeter->handle, CURLOPT_FRESH_CONNECT, 1L);
    curl_easy_setopt(greeter->handle, CURLOPT_FORBID_REUSE, 1L);
    transfers_start(greeter->transfers, greeter->handle);
}

static void schedule(struct greeter *greeter)
{
    if (greeter->handle || !greeter->tries_per_gap)
        return;
    struct backoff gaps_ms = {.threshold = 1,
                              .first = FIRST_GAP_MS,
                              .longest = greeter->settings->feed_listen.count ? LONGEST_GAP_MS
                                                                              : BLIND_GAP_MS};
    uint32_t gap_ms =
        greeter->tries ? backoff_wait(gaps_ms, 1 + greeter->tries / greeter->tries_per_gap) : 0;
    event_add(greeter->timer, &(struct timeval){gap_ms / 1000, gap_ms % 1000 * 1000L});
}

static void on_done(struct transfer *transfer, CURLcode result)
{
    (void)result;
    struct greeter *greeter = (struct greeter *)transfer;
    curl_easy_cleanup(greeter->handle);
    greeter->handle = NULL;
    schedule(greeter);
}

struct greeter *greeter_new(struct transfers *transfers, const struct settings *settings)
{
    struct greeter *greeter = alloc_zeroed(1, sizeof *greeter);
    *greeter = (struct greeter){.transfer.done = on_done,
                                .transfers = transfers,
                                .settings = settings,
                                .headers = curl_slist_append(NULL, GREETING_HEADER ": yes")};
    greeter->timer = evtimer_new(transfers_loop(transfers), on_timer, greeter);
    return greeter;
}

void greeter_free(struct greeter *greeter)
{
    if (greeter->handle) {
        transfers_cancel(greeter->transfers, greeter->handle);
        curl_easy_cleanup(greeter->handle);
    }
    event_free(greeter->timer);
    curl_slist_free_all(greeter->headers);
    free(greeter);
}

void greeter_start(struct greeter *greeter, unsigned workers)
{
    greeter->tries = 0;
    greeter->tries_per_gap = workers > 1 ? workers * TRIES_PER_WORKER : 1;
    schedule(greeter);
}

void greeter_stop(struct greeter *greeter)
{
    greeter->tries_per_gap = 0;
    event_del(greeter->timer);
}
