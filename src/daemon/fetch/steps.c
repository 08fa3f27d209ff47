/* An ask is a short chain of requests, one at a time:
 *
 *   prefetch   PROBE -> (AUDIT) -> GET -> (VERIFY) -> (a checksum)     or, if we hang up, -> SEQUEL
 *                               `-> a removal, if the reply is not as expected
 *   touch      PROBE -> (AUDIT)
 *   promotion  PROBE -> PURGE -> COPY -> AUDIT
 */
#include "daemon/fetch/steps.h"

#include "base/alloc.h"
#include "base/log.h"
#include "daemon/clock.h"
#include "daemon/fetch/arrival.h"
#include "daemon/fetch/ask_headers.h"
#include "daemon/fetch/errand/checksum.h"
#include "daemon/fetch/errand/removal.h"
#include "daemon/fetch/exchange.h"
#include "daemon/fetch/outcome.h"

#include <event2/event.h>
#include <stdlib.h>

enum {
    PAUSE_US = 100 * 1000, /* for Squid to see that we have hung up, or to write a copy */
};

static void leave_transfer(struct fetch *fetch)
{
    under_way_withdraw(fetch->fetcher->board, fetch->posting);
    fetch->posting = NULL;
    arrival_leave(fetch);
}

static void finish(struct fetch *fetch)
{
    struct fetcher *fetcher = fetch->fetcher;
    leave_transfer(fetch);
    list_remove(&fetcher->fetches, &fetch->listed);
    fetch->answer.head = buffer_span(&fetch->exchange.head);
    fetch->answer.unresolved = fetch->exchange.cache.unresolved;
    fetch->answer.tls_failed = fetch->exchange.cache.tls_failed;
    if (ask_traits(fetch->ask.kind).fetches)
        recent_note(&fetcher->recent, &fetch->answer, &fetcher->counters);
    fetch->answered(fetch->context, fetch->ask.ticket, &fetch->answer);

    exchange_close(&fetch->exchange);
    if (fetch->pause)
        event_free(fetch->pause);
    curl_slist_free_all(fetch->probe_headers);
    curl_slist_free_all(fetch->get_headers);
    digest_free(fetch->digest);
    buffer_free(&fetch->text);
    curl_slist_free_all(fetch->relief_headers);
    free(fetch->links);
    free(fetch->url);
    free(fetch);
}

/* For an ask that has fetched nothing. */
static void finish_as(struct fetch *fetch, enum answer_kind kind, enum setback setback)
{
    fetch->answer = (struct answer){
        .kind = kind, .setback = setback, .facts = outcome_probed_facts(&fetch->exchange)};
    finish(fetch);
}

static bool may_be_large(const struct ask *ask)
{
    return ask->most_bytes > SMALL_MOST_BYTES &&
           (!ask->expected_bytes || ask->expected_bytes > SMALL_MOST_BYTES);
}

static void begin(struct fetch *fetch, enum stage stage)
{
    fetch->stage = stage;
    if (stage == STAGE_GET || stage == STAGE_COPY || stage == STAGE_PURGE)
        fetch_send(fetch, &fetch->exchange, stage == STAGE_PURGE ? "PURGE" : NULL,
                   fetch->get_headers);
    else
        fetch_send(fetch, &fetch->exchange, NULL, fetch->probe_headers);
}

static void begin_get(struct fetch *fetch)
{
    int64_t left_ms = fetch->give_up_ms - clock_now_ms();
    if (fetch->give_up_ms && left_ms <= 0) {
        finish_as(fetch, ANSWER_BROKEN, SETBACK_GIVEN_UP);
        return;
    }
    const struct ask *ask = &fetch->ask;
    /* Of an object that it may not store, Squid would ask the origin for the marks. */
    fetch->asks_marks =
        may_be_large(ask) && ask->sharing.is_stored && fetch->fetcher->squid_fetches_unread;
    if (fetch->asks_marks)
        fetch_add_marks(&fetch->get_headers, ask->expected_bytes, ask->most_bytes);
    under_way_note_get(fetch->posting, clock_now_ms());
    begin(fetch, STAGE_GET);
    if (fetch->give_up_ms)
        exchange_hurry(&fetch->exchange, left_ms);
}

static void on_paused(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct fetch *fetch = context;
    begin(fetch, fetch->stage);
}

static void begin_after_pause(struct fetch *fetch, enum stage stage)
{
    fetch->stage = stage;
    fetch->pause = evtimer_new(transfers_loop(fetch->fetcher->transfers), on_paused, fetch);
    evtimer_add(fetch->pause, (&(struct timeval){0, PAUSE_US}));
}

static void note_reachable(const struct fetch *fetch, bool reachable)
{
    bool long_term = fetch->stage >= STAGE_AUDIT;
    bool *unreachable =
        long_term ? &fetch->fetcher->long_term_unreachable : &fetch->fetcher->front_unreachable;
    const char *name = long_term ? "the long-term Squid's port" : "Squid's prefetch port";
    if (reachable != *unreachable)
        return;
    struct address_text where = endpoint_format(fetch_port(fetch));
    if (reachable)
        log_info("%s %s answers again", name, where.text);
    else
        log_warning("%s %s does not answer: %s", name, where.text, fetch->exchange.trouble);
    *unreachable = !reachable;
}

static void after_absence(struct fetch *fetch)
{
    if (ask_traits(fetch->ask.kind).fetches)
        begin_get(fetch);
    else
        finish_as(fetch, ANSWER_ABSENT, SETBACK_NONE);
}

static bool may_be_long_term(const struct fetch *fetch)
{
    return fetch->fetcher->settings->tier_layout == LAYOUT_TWO &&
           span_starts(span_of(fetch->url), SPAN("http:"));
}

static void after_front_absence(struct fetch *fetch)
{
    if (may_be_long_term(fetch))
        begin(fetch, STAGE_AUDIT);
    else
        after_absence(fetch);
}

/* A promotion replaces the long-term copy only if the front Squid has one to put in its place. */
static void after_probe(struct fetch *fetch, unsigned status)
{
    const struct cache_status *cache = &fetch->exchange.cache;
    fetch->probed = true;
    if (cache->stuck && fetch->ask.kind == ASK_FETCH) {
        /* A reload replaces such a copy, and only if it succeeds. The origin need not hear of it.
         */
        ask_headers_add(&fetch->get_headers, "Pragma", SPAN("no-cache"));
        ask_headers_add(&fetch->get_headers, "Connection", SPAN("Pragma"));
        fetch->ask.verify = true;
    }
    if (fetch->ask.kind == ASK_PROMOTE)
        begin(fetch, status == 200 ? STAGE_PURGE : STAGE_AUDIT);
    else if (status == 200)
        finish_as(fetch, ANSWER_HELD, SETBACK_NONE);
    else if (status != 504 && fetch->ask.kind == ASK_TOUCH)
        finish_as(fetch, ANSWER_ABSENT, SETBACK_NONE);
    else if (status != 504)
        finish_as(fetch, ANSWER_FETCHED, cache->hit ? SETBACK_NONE : SETBACK_DENIED);
    else if (fetch->ask.sharing.is_fill && cache->route == ROUTE_UNKNOWN &&
             may_be_large(&fetch->ask))
        /* Under the first release's snippet, a range that joins a transfer gets the whole file. */
        finish_as(fetch, ANSWER_FETCHED, SETBACK_DENIED);
    else
        after_front_absence(fetch);
}

/* A copy can be kept though it is stale at once, and then spares a later user its body. */
static void begin_verifying(struct fetch *fetch)
{
    if (!fetch->answer.facts.storable)
        ask_headers_add(&fetch->probe_headers, "Cache-Control", SPAN("max-stale"));
    begin(fetch, STAGE_VERIFY);
}

static void start_errand(struct fetch *fetch,
                         void (*start)(struct errands *, const struct ask *, ask_answered *,
                                       void *),
                         ask_answered *answered)
{
    fetch->has_errand = true;
    start(&fetch->fetcher->errands, &fetch->ask, answered, fetch);
}

static void on_removed(void *fetch, uint32_t ticket, const struct answer *answer)
{
    (void)ticket;
    (void)answer;
    finish(fetch);
}

/* A reader who has paused keeps the transfer open after we have left, and whoever joined it later
 * would hang. */
static bool may_stay_stalled(const struct fetch *fetch, enum ending ending)
{
    const struct exchange *get = &fetch->exchange;
    return ending != ENDING_WHOLE && get->facts.size > SMALL_MOST_BYTES &&
           ((ending == ENDING_STALLED && !get->cache.finishes) ||
            under_way_audience(fetch->posting).may_stall);
}

/* A copy that cannot be checked must not stay either. */
static void on_checked(void *context, uint32_t ticket, const struct answer *answer)
{
    (void)ticket;
    struct fetch *fetch = context;
    if (answer->kind == ANSWER_UNREACHABLE || (answer->kind == ANSWER_HELD && !answer->setback)) {
        finish(fetch);
        return;
    }
    fetch->answer.kind = answer->setback ? ANSWER_BROKEN : ANSWER_FETCHED;
    fetch->answer.setback = answer->setback ? answer->setback : SETBACK_NOT_KEPT;
    start_errand(fetch, removal_start, on_removed);
}

static void after_get(struct fetch *fetch, enum ending ending)
{
    const struct exchange *get = &fetch->exchange;
    struct fetcher *fetcher = fetch->fetcher;
    struct answer *answer = &fetch->answer;
    counter_add(&fetcher->counters, COUNT_PREFETCH_AWAITED,
                get->facts.status && under_way_audience(fetch->posting).awaited_until_ms);
    bool must_go = arrival_is_unexpected(fetch, ending == ENDING_WHOLE);
    fetch->may_stay_stalled = may_stay_stalled(fetch, ending);
    if (must_go || fetch->may_stay_stalled)
        arrival_leave(fetch);
    else
        leave_transfer(fetch);
    if (ending == ENDING_STALLED && !get->facts.status && fetch->give_up_ms) {
        finish_as(fetch, ANSWER_BROKEN, SETBACK_GIVEN_UP);
        return;
    }
    *answer = outcome_of_get(get, ending, &fetch->ask, fetcher->settings, fetch->probed);
    if (must_go || (fetch->setback && !answer->setback)) {
        answer->kind = ANSWER_BROKEN;
        answer->setback = fetch->setback;
    }
    fetch->links = span_copy(answer->facts.links);
    answer->facts.links = span_of(fetch->links);

    fetch->lacks_checksum =
        fetch->digest && get->is_unread && answer->kind == ANSWER_FETCHED && get->facts.shareable;
    if (must_go)
        start_errand(fetch, removal_start, on_removed);
    else if (ending != ENDING_WHOLE && answer->bytes && answer->facts.status == 200)
        begin_after_pause(fetch, STAGE_SEQUEL);
    else if (outcome_may_hide_error(answer, &fetch->ask))
        begin(fetch, STAGE_VERIFY);
    else if (fetch->lacks_checksum || (fetch->ask.verify && outcome_should_be_kept(answer)))
        begin_verifying(fetch);
    else
        finish(fetch);
}

static void after_verify(struct fetch *fetch, unsigned status)
{
    struct answer *answer = &fetch->answer;
    if (status == 504 && !fetch->pause) {
        /* Another worker sees a copy only once it is written. */
        begin_after_pause(fetch, STAGE_VERIFY);
        return;
    }
    if (status == 504 && answer->kind == ANSWER_REVALIDATED) {
        answer->kind = ANSWER_BROKEN;
        answer->setback = SETBACK_HIDDEN_ERROR;
    } else if (status == 504) {
        answer->setback = SETBACK_NOT_KEPT;
    }
    if (fetch->lacks_checksum)
        start_errand(fetch, checksum_start, on_checked);
    else
        finish(fetch);
}

static void after_sequel(struct fetch *fetch, unsigned status)
{
    struct answer *answer = &fetch->answer;
    uint64_t size = MAX_OF(answer->facts.size, fetch->exchange.facts.size);
    if (status == 200 && size > answer->bytes)
        answer->unread_bytes = size - answer->bytes;
    if (status == 200 && fetch->may_stay_stalled)
        start_errand(fetch, removal_start, on_removed);
    else
        finish(fetch);
}

static void on_ended(struct exchange *exchange, enum ending ending)
{
    struct fetch *fetch = (struct fetch *)exchange;
    unsigned status = outcome_probed_facts(exchange).status;
    enum stage stage = fetch->stage;
    if (status && stage < STAGE_AUDIT) {
        fetch->fetcher->squid_may_collapse = exchange->cache.collapses;
        fetch->fetcher->squid_fetches_unread = exchange->cache.fetches_unread;
    }
    /* These two wait for others besides Squid. */
    if (status || ending == ENDING_NO_SQUID || (stage != STAGE_GET && stage != STAGE_COPY))
        note_reachable(fetch, status);
    /* What users will get from the front Squid does not depend on the long-term one. */
    bool optional = stage == STAGE_AUDIT && !ask_traits(fetch->ask.kind).long_term;

    if (stage == STAGE_GET)
        after_get(fetch, ending);
    else if (stage == STAGE_VERIFY)
        after_verify(fetch, status);
    else if (stage == STAGE_SEQUEL)
        after_sequel(fetch, status);
    else if (stage == STAGE_COPY)
        begin(fetch, STAGE_AUDIT); /* a 200 does not prove that the object was stored */
    else if (!status && !optional)
        finish_as(fetch, ANSWER_UNREACHABLE, SETBACK_NONE);
    else if (stage == STAGE_PROBE)
        after_probe(fetch, status);
    else if (stage == STAGE_PURGE && fetch->ask.kind == ASK_PROMOTE)
        begin(fetch, STAGE_COPY);
    else if (stage == STAGE_AUDIT && status == 200)
        finish_as(fetch, ANSWER_HELD, SETBACK_NONE);
    else
        after_absence(fetch);
}

void steps_begin(struct fetcher *fetcher, const struct ask *ask, ask_answered *answered,
                 void *context)
{
    static const struct exchange_handler handler = {arrival_take, on_ended};
    const struct settings *settings = fetcher->settings;
    struct fetch *fetch = alloc_zeroed(1, sizeof *fetch);
    exchange_open(&fetch->exchange, fetcher->transfers, &handler);
    fetch->fetcher = fetcher;
    fetch->answered = answered;
    fetch->context = context;
    fetch_keep_ask(fetch, ask);
    fetch->digest = ask->expected.digest ? digest_new(ask->expected.digest_kind) : NULL;
    fetch->url = span_copy(ask->url);
    fetch->get_headers = ask_headers(ask, settings, false);
    fetch->probe_headers = ask_headers(ask, settings, true);
    ask_headers_add(&fetch->probe_headers, "Range", SPAN("bytes=0-0"));
    list_append(&fetcher->fetches, &fetch->listed);
    /* While a copy is refreshed, users have the old one. */
    if (ask->kind == ASK_FETCH && fetcher->board)
        fetch->posting =
            under_way_post(fetcher->board, span_of(settings->squid_name), ask, clock_now_ms());

    if (ask->kind == ASK_RELEASE)
        begin(fetch, STAGE_PURGE);
    else if (ask->kind == ASK_AUDIT)
        begin(fetch, STAGE_AUDIT);
    else if (ask->surely_absent && !may_be_large(ask) &&
             !(ask->vary && fetcher->squid_may_collapse))
        after_front_absence(fetch);
    else
        begin(fetch, STAGE_PROBE);
}

void steps_give_up(struct fetcher *fetcher, uint32_t ticket)
{
    for (struct list_node *node = fetcher->fetches.first; node; node = node->next) {
        struct fetch *fetch = LIST_ITEM(node, struct fetch, listed);
        if (fetch->ask.ticket != ticket || !ask_traits(fetch->ask.kind).fetches)
            continue;
        int64_t now_ms = clock_now_ms();
        fetch->give_up_ms = MAX_OF(under_way_audience(fetch->posting).awaited_until_ms, now_ms);
        if (fetch->stage == STAGE_GET)
            exchange_hurry(&fetch->exchange, fetch->give_up_ms - now_ms);
        return;
    }
}

void steps_cancel_all(struct fetcher *fetcher)
{
    for (struct list_node *next = fetcher->fetches.first; next;) {
        struct fetch *fetch = LIST_ITEM(next, struct fetch, listed);
        next = next->next;
        /* A copy must still be checked or removed, and nothing goes upstream for that. */
        if (!fetch->has_errand)
            finish_as(fetch, ANSWER_UNREACHABLE, SETBACK_NONE);
    }
}
