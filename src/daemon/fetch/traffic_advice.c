#include "config.h"

#include "daemon/fetch/traffic_advice.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/containers/list.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "daemon/clock.h"
#include "daemon/fetch/ask_headers.h"
#include "daemon/fetch/outcome.h"

#include <jansson.h>
#include <stdlib.h>

#define MEDIA_TYPE "application/trafficadvice+json"

enum {
    MOST_ORIGINS = 65536,
    BODY_MOST_BYTES = 64 * 1024,
    USELESS_MOST_BYTES = 4 * 1024, /* of another body: on its way already */
    TIMEOUT_MS = 10000,
    FRESH_LEAST_S = 600,
    FRESH_USUAL_S = 1800,
    FRESH_MOST_S = 48 * 3600,
    OVERLOADED_USUAL_S = 60,
    UNASKED_MS = 250, /* if Squid or TLS fails: enough for the waiting asks to find that out */
};

struct origin {
    uint64_t key;
    struct list_node listed;
    int64_t renew_ms;
    int64_t usable_ms; /* old advice serves until then, so that a renewal delays nothing */
    uint64_t salt;     /* of the draws */
    double fraction;   /* of its URLs that may be prefetched */
    bool overloaded;
    bool pending;
};

struct traffic_advice {
    struct transfers *transfers;
    const struct settings *settings;
    ask_answered *arrived;
    void *context;
    uint64_t seed;
    struct table origins;
    struct list by_use; /* those that are not pending */
    struct list inquiries;
    struct counters counters;
};

struct inquiry {
    struct exchange exchange;
    struct list_node listed;
    struct traffic_advice *advice;
    struct origin *origin;
    struct curl_slist *headers;
    struct buffer body;
    uint32_t ticket;
};

struct traffic_advice *traffic_advice_new(struct transfers *transfers,
                                          const struct settings *settings, uint64_t seed,
                                          ask_answered *arrived, void *context)
{
    struct traffic_advice *advice = alloc_zeroed(1, sizeof *advice);
    advice->transfers = transfers;
    advice->settings = settings;
    advice->seed = seed;
    advice->arrived = arrived;
    advice->context = context;
    table_init(&advice->origins, sizeof(struct origin));
    return advice;
}

static void inquiry_free(struct inquiry *inquiry)
{
    list_remove(&inquiry->advice->inquiries, &inquiry->listed);
    exchange_close(&inquiry->exchange);
    curl_slist_free_all(inquiry->headers);
    buffer_free(&inquiry->body);
    free(inquiry);
}

void traffic_advice_free(struct traffic_advice *advice)
{
    for (struct list_node *next = advice->inquiries.first; next;) {
        struct inquiry *inquiry = LIST_ITEM(next, struct inquiry, listed);
        next = next->next;
        inquiry_free(inquiry);
    }
    table_free(&advice->origins);
    free(advice);
}

const struct counters *traffic_advice_counters(const struct traffic_advice *advice)
{
    return &advice->counters;
}

/* The first entry for the most specific of our names, or NULL. */
static const json_t *entry_for_us(const json_t *entries)
{
    static const char *const identity[] = {PACKAGE_NAME, "prefetch-proxy", "*"};
    for (size_t name = 0; name < COUNT_OF(identity); name++) {
        for (size_t i = 0; i < json_array_size(entries); i++) {
            const json_t *entry = json_array_get(entries, i);
            const char *agent = json_string_value(json_object_get(entry, "user_agent"));
            if (agent && strcmp(agent, identity[name]) == 0)
                return entry;
        }
    }
    return NULL;
}

static bool is_advice(const struct exchange *reply)
{
    struct span type = http_find_header(buffer_span(&reply->head), SPAN("Content-Type"));
    return reply->facts.status / 100 == 2 &&
           span_equal_nocase(span_trim(span_cut(&type, ';')), SPAN(MEDIA_TYPE));
}

static double read_fraction(struct span body)
{
    if (span_starts(body, SPAN("\xef\xbb\xbf")))
        body = span_after(body, 3);
    json_t *entries = json_loadb(body.data, body.length, JSON_DECODE_INT_AS_REAL, NULL);
    const json_t *entry = entry_for_us(entries);
    const json_t *given = json_object_get(entry, "fraction");
    double fraction = json_is_number(given) ? json_number_value(given) : 1;
    if (json_is_true(json_object_get(entry, "disallow")))
        fraction = 0;
    json_decref(entries);
    return fraction >= 0 && fraction <= 1 ? fraction : 1;
}

static int64_t fresh_s(const struct reply_facts *facts, bool overloaded)
{
    if (overloaded)
        return facts->retry_after_s ? MIN_OF(facts->retry_after_s, FRESH_MOST_S)
                                    : OVERLOADED_USUAL_S;
    int64_t left_s =
        facts->explicit_lifetime ? (int64_t)facts->lifetime_s - facts->age_s : FRESH_USUAL_S;
    return MIN_OF(MAX_OF(left_s, FRESH_LEAST_S), FRESH_MOST_S);
}

static void learn(struct origin *origin, const struct inquiry *inquiry, enum ending ending)
{
    const struct exchange *reply = &inquiry->exchange;
    int64_t now_ms = clock_now_ms();
    if (ending == ENDING_NO_SQUID || reply->cache.tls_failed) {
        origin->renew_ms = now_ms + UNASKED_MS;
        origin->usable_ms = MAX_OF(origin->usable_ms, origin->renew_ms);
        return;
    }
    origin->overloaded = reply->facts.status == 429 || reply->facts.status == 503 ||
                         ending == ENDING_STALLED || ending == ENDING_BROKEN;
    origin->fraction =
        ending == ENDING_WHOLE && is_advice(reply) ? read_fraction(buffer_span(&inquiry->body)) : 1;
    int64_t fresh_ms = 1000 * fresh_s(&reply->facts, origin->overloaded);
    origin->renew_ms = now_ms + fresh_ms;
    origin->usable_ms = origin->overloaded ? origin->renew_ms : now_ms + 1000LL * FRESH_MOST_S;
    origin->salt = (uint64_t)now_ms;
    counter_add(&inquiry->advice->counters, COUNT_TRAFFIC_ADVICE_RESTRICTIVE, origin->fraction < 1);
    counter_add(&inquiry->advice->counters, COUNT_TRAFFIC_ADVICE_UNREACHABLE, origin->overloaded);
}

static void on_ended(struct exchange *reply, enum ending ending)
{
    struct inquiry *inquiry = (struct inquiry *)reply;
    struct traffic_advice *advice = inquiry->advice;
    struct origin *origin = inquiry->origin;
    uint64_t bytes = outcome_is_upstream(reply, advice->settings)
                         ? exchange_bytes(reply) + exchange_bytes_in_flight(reply)
                         : 0;
    counter_add(&advice->counters, COUNT_TRAFFIC_ADVICE_BYTES, bytes);
    learn(origin, inquiry, ending);
    origin->pending = false;
    list_append(&advice->by_use, &origin->listed);
    uint32_t ticket = inquiry->ticket;
    inquiry_free(inquiry);
    advice->arrived(advice->context, ticket,
                    &(struct answer){.kind = ANSWER_FETCHED, .bytes = bytes});
}

static bool on_arrived(struct exchange *reply, struct span part)
{
    uint64_t bytes = MAX_OF(reply->facts.size, reply->body_bytes);
    if (!is_advice(reply))
        return bytes <= USELESS_MOST_BYTES;
    buffer_add(&((struct inquiry *)reply)->body, part);
    return bytes <= BODY_MOST_BYTES;
}

static void inquire(struct traffic_advice *advice, struct origin *origin, const struct url *url,
                    uint32_t ticket)
{
    static const struct exchange_handler handler = {on_arrived, on_ended};
    struct inquiry *inquiry = alloc_zeroed(1, sizeof *inquiry);
    exchange_open(&inquiry->exchange, advice->transfers, &handler);
    inquiry->advice = advice;
    inquiry->origin = origin;
    inquiry->ticket = ticket;
    struct buffer target = {0};
    buffer_printf(&target, "%.*s/.well-known/traffic-advice", SPAN_ARGS(url->origin));
    struct ask ask = {.url = buffer_span(&target),
                      .headers[VARY_ACCEPT] = SPAN(MEDIA_TYPE),
                      .vary = 1 << VARY_ACCEPT};
    inquiry->headers = ask_headers(&ask, advice->settings, false);
    /* Squid's rules for our port want that header, but this is no prefetch: it goes no further. */
    ask_headers_add(&inquiry->headers, "Connection", SPAN("Sec-Purpose"));
    list_remove(&advice->by_use, &origin->listed);
    origin->pending = true;
    list_append(&advice->inquiries, &inquiry->listed);
    counter_add(&advice->counters, COUNT_TRAFFIC_ADVICE_ASKED, 1);
    counter_add(&advice->counters, COUNT_SQUID_REQUESTS, 1);
    exchange_start(&inquiry->exchange,
                   &(struct exchange_request){&advice->settings->squid_proxy, NULL,
                                              buffer_text(&target), inquiry->headers, TIMEOUT_MS,
                                              false});
    buffer_free(&target);
}

static struct origin *find(struct traffic_advice *advice, uint64_t key)
{
    struct origin *origin = table_get(&advice->origins, key);
    if (origin && !origin->pending)
        list_move_to_end(&advice->by_use, &origin->listed);
    return origin;
}

static struct origin *obtain(struct traffic_advice *advice, uint64_t key)
{
    struct origin *origin = find(advice, key);
    if (origin)
        return origin;
    if (advice->origins.count >= MOST_ORIGINS) {
        origin = LIST_ITEM(advice->by_use.first, struct origin, listed);
        list_remove(&advice->by_use, &origin->listed);
        table_remove(&advice->origins, table_find(&advice->origins, origin->key));
    }
    origin = table_obtain(&advice->origins, key);
    origin->fraction = 1;
    list_append(&advice->by_use, &origin->listed);
    return origin;
}

void traffic_advice_start(struct traffic_advice *advice, const struct ask *ask)
{
    struct url url = {0};
    url_parse(ask->url, &url);
    inquire(advice, obtain(advice, hash_span(url.origin, advice->seed)), &url, ask->ticket);
}

enum consent traffic_advice_consult(struct traffic_advice *advice, struct span text, bool *is_due)
{
    struct url url;
    if (!url_parse(text, &url))
        return CONSENT_REFUSED;
    int64_t now_ms = clock_now_ms();
    struct origin *origin = find(advice, hash_span(url.origin, advice->seed));
    *is_due = !origin || (now_ms >= origin->renew_ms && !origin->pending);
    if (!origin || now_ms >= origin->usable_ms)
        return CONSENT_PENDING;
    if (origin->overloaded)
        return CONSENT_OVERLOADED;
    /* A URL draws once for as long as the advice lasts, or asking again would wear it down. */
    uint64_t draw = hash_span(text, advice->seed + origin->salt);
    return random_share(&draw) < origin->fraction ? CONSENT_GIVEN : CONSENT_REFUSED;
}
