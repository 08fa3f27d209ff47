#include "daemon/fetch/arrival.h"

#include "base/alloc.h"
#include "daemon/clock.h"
#include "daemon/fetch/ask_headers.h"
#include "daemon/fetch/outcome.h"

#include <event2/event.h>
#include <stdlib.h>

enum {
    USELESS_MOST_BYTES = 16 * 1024, /* of a body that nobody needs: worth the connection */
    DROP_PAUSE_US = 20 * 1000,      /* for the worker that has the transfer to hear of a DROP */
};

struct drop {
    struct exchange exchange;
    struct event *pause;
};

void arrival_leave(struct fetch *fetch)
{
    if (fetch->drop) {
        exchange_close(&fetch->drop->exchange);
        event_free(fetch->drop->pause);
    }
    free(fetch->drop);
    fetch->drop = NULL;
}

static bool pass_over(struct exchange *exchange, struct span part)
{
    (void)part;
    return MAX_OF(exchange->facts.status == 200 ? exchange->facts.size : 0, exchange->body_bytes) <=
           USELESS_MOST_BYTES;
}

static void on_drop_known(evutil_socket_t unused, short what, void *get)
{
    (void)unused;
    (void)what;
    exchange_hang_up(get);
}

static void on_dropped(struct exchange *exchange, enum ending ending)
{
    (void)ending;
    evtimer_add(((struct drop *)exchange)->pause, (&(struct timeval){0, DROP_PAUSE_US}));
}

/* Whatever its quick_abort settings, Squid ends a transfer that it may not keep when its last
 * client leaves. So we stay until it has dropped the object. True if we stay. */
static bool drop_first(struct fetch *fetch)
{
    static const struct exchange_handler handler = {pass_over, on_dropped};
    const struct exchange *get = &fetch->exchange;
    if (!get->cache.finishes || get->facts.vary || fetch->fetcher->settings->squid_carp)
        return false;
    if (!fetch->drop) {
        fetch->drop = alloc_zeroed(1, sizeof *fetch->drop);
        fetch->drop->pause =
            evtimer_new(transfers_loop(fetch->fetcher->transfers), on_drop_known, &fetch->exchange);
        exchange_open(&fetch->drop->exchange, fetch->fetcher->transfers, &handler);
        /* Squid takes a method that it does not know to have changed the object. With
         * only-if-cached, nothing goes upstream. It does not reach a variant. */
        fetch_send(fetch, &fetch->drop->exchange, "DROP", fetch->probe_headers);
    }
    return true;
}

/* A length in the head is reserved at once. Without one, the reservation follows the body. */
static bool has_room(struct fetch *fetch)
{
    const struct exchange *get = &fetch->exchange;
    const struct fetcher *fetcher = fetch->fetcher;
    uint64_t size =
        MAX_OF(get->facts.shareable ? get->facts.size : 0, get->body_bytes) + get->head.length;
    if (fetch->setback || size <= fetch->ask.reserved_bytes + ASK_LEEWAY_BYTES)
        return !fetch->setback;
    if (!fetcher->extended ||
        !fetcher->extended(fetcher->extended_context, fetch->ask.ticket, size)) {
        fetch->setback = SETBACK_NO_ROOM;
        return false;
    }
    fetch->ask.reserved_bytes = size;
    return true;
}

/* Only what Squid may store matters, and only if our request has brought it. */
bool arrival_is_unexpected(struct fetch *fetch, bool is_whole)
{
    const struct exchange *get = &fetch->exchange;
    const struct expected_reply *expected = &fetch->ask.expected;
    if (get->facts.status == 200 && get->facts.shareable &&
        outcome_is_upstream(get, fetch->fetcher->settings) &&
        (expected_differs(expected, &get->facts, get->body_bytes, is_whole) ||
         (is_whole && fetch->digest && !get->is_unread &&
          digest_finish(fetch->digest) != expected->digest)))
        fetch->setback = SETBACK_UNEXPECTED;
    return fetch->setback == SETBACK_UNEXPECTED;
}

/* For a reply that is larger than expected, or a snippet that lets no GET ask for marks. A second
 * request can ask for them once the transfer is under way. */
static void hand_over(struct fetch *fetch)
{
    const struct exchange *get = &fetch->exchange;
    if (get->is_unread || fetch->relief_headers || get->facts.status != 200 ||
        get->facts.size <= SMALL_MOST_BYTES)
        return;
    for (const struct curl_slist *line = fetch->probe_headers; line; line = line->next)
        if (!span_starts(span_of(line->data), SPAN("Range:")))
            ask_headers_add_line(&fetch->relief_headers, line->data);
    fetch_add_marks(&fetch->relief_headers, get->facts.size, get->facts.size - 1);
    struct exchange_request request = fetch_spell_request(fetch, NULL, fetch->relief_headers);
    exchange_hand_over(&fetch->exchange, &request);
}

bool arrival_take(struct exchange *exchange, struct span part)
{
    struct fetch *fetch = (struct fetch *)exchange;
    struct fetcher *fetcher = fetch->fetcher;
    if (fetch->stage == STAGE_COPY)
        return MAX_OF(exchange->facts.size, exchange->body_bytes) <= fetch->ask.most_bytes;
    if (fetch->stage != STAGE_GET)
        return pass_over(exchange, part);

    bool is_upstream = outcome_is_upstream(exchange, fetcher->settings);
    if (is_upstream)
        fetcher->upstream_bytes += exchange_bytes(exchange) - fetch->metered_bytes;
    fetch->metered_bytes = exchange_bytes(exchange);
    digest_add(fetch->digest, part);
    /* Users who wait for its head are kept waiting until it is gone. */
    if (arrival_is_unexpected(fetch, false))
        return drop_first(fetch);
    bool is_wanted = under_way_note_progress(
        fetch->posting, (struct arrival){exchange->facts.size, exchange->body_bytes, clock_now_ms(),
                                         exchange->is_unread});
    if (!is_upstream)
        return pass_over(exchange, part);
    if (!is_wanted && !fetch->setback && exchange->body_bytes < exchange->facts.size)
        fetch->setback = SETBACK_GIVEN_UP;
    if (outcome_is_too_large(exchange, &fetch->ask) || !has_room(fetch))
        return drop_first(fetch);
    if (!exchange->facts.shareable)
        return (exchange->is_unread ? exchange->facts.size : exchange->body_bytes) <=
               USELESS_MOST_BYTES;
    hand_over(fetch);
    return true;
}
