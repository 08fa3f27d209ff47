#include "daemon/fetch/fetch.h"

#include "daemon/fetch/ask_headers.h"

const struct endpoint *fetch_port(const struct fetch *fetch)
{
    const struct settings *settings = fetch->fetcher->settings;
    return fetch->stage >= STAGE_AUDIT ? &settings->tier_promotion : &settings->squid_proxy;
}

struct exchange_request fetch_spell_request(struct fetch *fetch, const char *method,
                                            struct curl_slist *headers)
{
    counter_add(&fetch->fetcher->counters, COUNT_SQUID_REQUESTS, 1);
    return (struct exchange_request){
        .port = fetch_port(fetch),
        .method = method,
        .url = fetch->url,
        .headers = headers,
        .timeout_ms = fetch->fetcher->settings->fetch_timeout,
        .asks_marks = headers == fetch->relief_headers ||
                      (headers == fetch->get_headers && fetch->asks_marks),
    };
}

void fetch_send(struct fetch *fetch, struct exchange *exchange, const char *method,
                struct curl_slist *headers)
{
    struct exchange_request request = fetch_spell_request(fetch, method, headers);
    exchange_start(exchange, &request);
}

void fetch_add_marks(struct curl_slist **headers, uint64_t expected_bytes, uint64_t most_bytes)
{
    struct buffer range = {0};
    marks_spell(&range, expected_bytes, most_bytes);
    ask_headers_add(headers, "Range", buffer_span(&range));
    buffer_free(&range);
}

void fetch_keep_ask(struct fetch *fetch, const struct ask *ask)
{
    fetch->ask = *ask;
    fetch->ask.referrer = (struct span){0};
    buffer_add(&fetch->text, ask->url);
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        buffer_add(&fetch->text, ask->headers[header]);
    struct span rest = buffer_span(&fetch->text);
    fetch->ask.url = span_first(rest, ask->url.length);
    rest = span_after(rest, ask->url.length);
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++) {
        fetch->ask.headers[header] = span_first(rest, ask->headers[header].length);
        rest = span_after(rest, ask->headers[header].length);
    }
}
