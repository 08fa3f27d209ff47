#include "config.h"

#include "daemon/fetch/traffic_advice.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/containers/list.h"
#include "base/containers/table.h"
#include "base/hash.h"
#include "daemon/clock.h"
#include "wire/http/http.h"

#include <jansson.h>
#include <stdlib.h>

#define MEDIA_TYPE "application/trafficadvice+json"

enum {
    MOST_ORIGINS = 8192,
    PART_MOST_BYTES = 64 * 1024, /* of the head, and of the body */
    TIMEOUT_MS = 10000,
    FRESH_LEAST_S = 600,
    FRESH_USUAL_S = 1800,
    FRESH_MOST_S = 48 * 3600,
    OVERLOADED_USUAL_S = 60,
    SQUID_DOWN_MS = 250, /* long enough for the waiting asks to find that out for themselves */
};

struct origin {
    uint64_t key;
    struct list_node listed;
    int64_t until_ms;
    double fraction; /* of its URLs that may be prefetched */
    bool overloaded;
    bool pending;
};

struct traffic_advice {
    struct transfers *transfers;
    const struct settings *settings;
    traffic_advice_arrived *arrived;
    void *context;
    uint64_t seed;
    struct table origins;
    struct list by_use; /* those that are not pending */
    struct list inquiries;
    struct counters counters;
};

struct inquiry {
    struct transfer transfer;
    struct list_node listed;
    struct traffic_advice *advice;
    struct origin *origin;
    CURL *handle;
    struct curl_slist *headers;
    struct buffer head;
    struct buffer body;
};

struct traffic_advice *traffic_advice_new(struct transfers *transfers,
                                          const struct settings *settings, uint64_t seed,
                                          traffic_advice_arrived *arrived, void *context)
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
    curl_easy_cleanup(inquiry->handle);
    curl_slist_free_all(inquiry->headers);
    buffer_free(&inquiry->head);
    buffer_free(&inquiry->body);
    free(inquiry);
}

void traffic_advice_free(struct traffic_advice *advice)
{
    for (struct list_node *next = advice->inquiries.first; next;) {
        struct inquiry *inquiry = LIST_ITEM(next, struct inquiry, listed);
        next = next->next;
        transfers_cancel(advice->transfers, inquiry->handle);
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

static double read_fraction(struct span head, struct span body)
{
    struct span type = http_find_header(head, SPAN("Content-Type"));
    if (!span_equal_nocase(span_trim(span_cut(&type, ';')), SPAN(MEDIA_TYPE)))
        return 1;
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

static void on_done(struct transfer *transfer, CURLcode result)
{
    struct inquiry *inquiry = (struct inquiry *)transfer;
    struct traffic_advice *advice = inquiry->advice;
    struct origin *origin = inquiry->origin;
    struct span head = buffer_span(&inquiry->head);
    struct reply_facts facts = {0};
    struct http_scratch scratch;
    http_parse_reply(head, time(NULL), &facts, &scratch);

    bool squid_down = result == CURLE_COULDNT_CONNECT;
    bool too_large = result == CURLE_WRITE_ERROR;
    origin->overloaded = facts.status == 429 || facts.status == 503 ||
                         (result != CURLE_OK && !squid_down && !too_large);
    origin->fraction = result == CURLE_OK && facts.status / 100 == 2
                           ? read_fraction(head, buffer_span(&inquiry->body))
                           : 1;
    origin->until_ms =
        clock_now_ms() + (squid_down ? SQUID_DOWN_MS : 1000 * fresh_s(&facts, origin->overloaded));
    origin->pending = false;
    list_append(&advice->by_use, &origin->listed);
    counter_add(&advice->counters, COUNT_TRAFFIC_ADVICE_RESTRICTIVE, origin->fraction < 1);
    counter_add(&advice->counters, COUNT_TRAFFIC_ADVICE_UNREACHABLE, origin->overloaded);
    inquiry_free(inquiry);
    advice->arrived(advice->context);
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    struct buffer *part = context;
    buffer_add(part, (struct span){data, size * count});
    return part->length > PART_MOST_BYTES ? 0 : size * count;
}

static size_t on_header(char *data, size_t size, size_t count, void *context)
{
    /* An interim reply may have come first. */
    if (span_starts((struct span){data, size * count}, SPAN("HTTP/")))
        buffer_clear(context);
    return on_body(data, size, count, context);
}

static void inquire(struct traffic_advice *advice, struct origin *origin, const struct url *url)
{
    struct inquiry *inquiry = alloc_zeroed(1, sizeof *inquiry);
    *inquiry = (struct inquiry){.transfer.done = on_done, .advice = advice, .origin = origin};
    struct buffer text = {0};
    buffer_printf(&text, "Host: %.*s", SPAN_ARGS(url->authority));
    const char *lines[] = {buffer_text(&text), "Accept: " MEDIA_TYPE, "Sec-Purpose: prefetch"};
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        if (!(inquiry->headers = curl_slist_append(inquiry->headers, lines[i])))
            abort();
    buffer_clear(&text);
    buffer_printf(&text, "%.*s/.well-known/traffic-advice", SPAN_ARGS(url->origin));
    CURL *handle = inquiry->handle =
        transfers_handle(&advice->settings->squid_proxy, buffer_text(&text), TIMEOUT_MS);
    buffer_free(&text);
    curl_easy_setopt(handle, CURLOPT_PRIVATE, inquiry);
    curl_easy_setopt(handle, CURLOPT_USERAGENT, PACKAGE_NAME "/" PACKAGE_VERSION);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, inquiry->headers);
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, &inquiry->head);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &inquiry->body);
    origin->pending = true;
    list_append(&advice->inquiries, &inquiry->listed);
    counter_add(&advice->counters, COUNT_TRAFFIC_ADVICE_ASKED, 1);
    transfers_start(advice->transfers, handle);
}

static void forget(struct traffic_advice *advice, struct origin *origin)
{
    list_remove(&advice->by_use, &origin->listed);
    table_remove(&advice->origins, table_find(&advice->origins, origin->key));
}

enum consent traffic_advice_consult(struct traffic_advice *advice, struct span text)
{
    struct url url;
    if (!url_parse(text, &url))
        return CONSENT_REFUSED;
    uint64_t key = hash_span(url.origin, advice->seed);
    struct origin *origin = table_get(&advice->origins, key);
    if (origin && origin->pending)
        return CONSENT_PENDING;
    if (origin && clock_now_ms() < origin->until_ms) {
        list_move_to_end(&advice->by_use, &origin->listed);
        if (origin->overloaded)
            return CONSENT_OVERLOADED;
        /* A URL draws once for as long as the advice lasts, or asking again would wear it down. */
        uint64_t draw = hash_span(text, advice->seed + (uint64_t)origin->until_ms);
        return random_share(&draw) < origin->fraction ? CONSENT_GIVEN : CONSENT_REFUSED;
    }
    if (advice->inquiries.count >= advice->settings->fetch_concurrency)
        return CONSENT_PENDING;
    if (origin)
        forget(advice, origin);
    else if (advice->origins.count >= MOST_ORIGINS)
        forget(advice, LIST_ITEM(advice->by_use.first, struct origin, listed));
    inquire(advice, table_obtain(&advice->origins, key), &url);
    return CONSENT_PENDING;
}
