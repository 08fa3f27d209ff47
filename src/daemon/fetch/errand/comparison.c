#include "daemon/fetch/errand/comparison.h"

#include "base/alloc.h"
#include "daemon/fetch/ask_headers.h"
#include "daemon/fetch/outcome.h"
#include "wire/http/http.h"

enum {
    GZIP_HEADER_BYTES = 10 /* not compared, since some origins put the time there */
};

struct comparison {
    struct errand errand;
    struct expected_reply expected; /* its digest is of the first COMPARED_BYTES */
    bool asks_origin;
};

static bool is_gzipped(const struct exchange *exchange)
{
    return span_equal_nocase(
        http_find_header(buffer_span(&exchange->head), SPAN("Content-Encoding")), SPAN("gzip"));
}

static bool on_arrived(struct exchange *exchange, struct span part)
{
    uint64_t before = exchange->body_bytes - part.length;
    part = span_first(part, MIN_OF(part.length, (size_t)(COMPARED_BYTES - before)));
    if (before < GZIP_HEADER_BYTES && is_gzipped(exchange))
        part = span_after(part, MIN_OF(part.length, (size_t)(GZIP_HEADER_BYTES - before)));
    digest_add(((struct errand *)exchange)->digest, part);
    return exchange->body_bytes < COMPARED_BYTES;
}

/* Squid stores no range, so a player that asks in ranges leaves no copy. Its reply's length and
 * validators must then do. */
static void after_copy(struct comparison *comparison, enum ending ending)
{
    struct errand *errand = &comparison->errand;
    const struct reply_facts *facts = &errand->exchange.facts;
    if (facts->status == 200 && (ending == ENDING_WHOLE || ending == ENDING_HUNG_UP)) {
        comparison->expected = (struct expected_reply){.size = facts->size,
                                                       .digest = digest_finish(errand->digest),
                                                       .contents = (uint8_t)(1U << facts->content),
                                                       .cors = facts->cors};
    } else if (!comparison->expected.size) {
        errand_finish(errand, (struct answer){.kind = ANSWER_ABSENT});
        return;
    }
    digest_free(errand->digest);
    errand->digest = digest_new(DIGEST_SHA256);
    comparison->asks_origin = true;
    ask_headers_add(&errand->headers, "Cache-Control", SPAN("no-cache, no-store"));
    errand_send(errand, &errand->all->settings->squid_proxy, NULL, errand->headers);
}

static void after_origin(struct comparison *comparison, enum ending ending)
{
    struct errand *errand = &comparison->errand;
    const struct exchange *get = &errand->exchange;
    const struct expected_reply *expected = &comparison->expected;
    struct answer answer = {.kind = ANSWER_BROKEN, .facts = get->facts};
    /* Some refresh_pattern options make Squid answer from the cache regardless. */
    if (get->facts.status && outcome_is_upstream(get, errand->all->settings)) {
        answer.bytes = exchange_bytes(get);
        answer.unread_bytes = ending == ENDING_HUNG_UP ? exchange_bytes_in_flight(get) : 0;
        if (get->facts.status < 500 && (ending == ENDING_WHOLE || ending == ENDING_HUNG_UP))
            answer.kind = ANSWER_FETCHED;
    }
    if (answer.kind == ANSWER_FETCHED &&
        (get->facts.status != 200 ||
         expected_differs(expected, &get->facts, get->body_bytes, ending == ENDING_WHOLE) ||
         (expected->digest && expected->digest != digest_finish(errand->digest))))
        answer.setback = SETBACK_UNEXPECTED;
    errand_finish(errand, answer);
}

static void on_ended(struct exchange *exchange, enum ending ending)
{
    struct comparison *comparison = (struct comparison *)exchange;
    if (comparison->asks_origin)
        after_origin(comparison, ending);
    else
        after_copy(comparison, ending);
}

void comparison_start(struct errands *errands, const struct ask *ask, ask_answered *answered,
                      void *context)
{
    static const struct exchange_handler handler = {on_arrived, on_ended};
    struct comparison *comparison = alloc_zeroed(1, sizeof *comparison);
    struct errand *errand = &comparison->errand;
    errand_open(errand, errands, ask, &handler, answered, context);
    comparison->expected = ask->expected;
    errand->digest = digest_new(DIGEST_SHA256);
    errand_send(errand, &errands->settings->squid_proxy, NULL, errand->local_headers);
}
