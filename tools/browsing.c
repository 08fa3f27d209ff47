#include "browsing.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <math.h>
#include <stdlib.h>

enum {
    SITE_URLS = 64,
    LINKS = 6,
    CLIENTS_PER_NETWORK = 50,
    FIRST_CHURN_SITE = 1 << 24
};

#define JUMP_SHARE 0.15

struct browsing {
    struct browsing_shape shape;
    uint64_t random;
    uint64_t churned;
    double log_urls;
    uint64_t *places; /* each client's last URL */
    uint64_t object;
    struct buffer client;
    struct buffer url;
    struct buffer http_head;
};

/* printf would cost the generator more than a request costs the server. */
static void add_number(struct buffer *out, uint64_t value)
{
    char digits[20];
    size_t at = sizeof digits;
    do
        digits[--at] = (char)('0' + value % 10);
    while (value /= 10);
    buffer_add(out, (struct span){digits + at, sizeof digits - at});
}

/* A name with no digits, so that it is not taken for part of a numbered sequence. */
static void add_name(struct buffer *out, uint64_t value)
{
    char letters[12];
    for (size_t at = 0; at < sizeof letters; at++, value /= 26)
        letters[at] = (char)('a' + value % 26);
    buffer_add(out, (struct span){letters, sizeof letters});
}

static void add_host(struct buffer *out, uint64_t object)
{
    buffer_add(out, SPAN("www.site"));
    add_number(out, object / SITE_URLS);
    buffer_add(out, SPAN(".example"));
}

static uint64_t popular_url(struct browsing *browsing)
{
    uint64_t rank = (uint64_t)exp(random_share(&browsing->random) * browsing->log_urls);
    return MIN_OF(rank, browsing->shape.urls) - 1;
}

static uint64_t linked_url(struct browsing *browsing, uint64_t from)
{
    double share = random_share(&browsing->random);
    uint64_t link = (uint64_t)(share * share * share * LINKS);
    uint64_t to = from - from % SITE_URLS + hash_mix(from * LINKS + link + 1) % SITE_URLS;
    return to % browsing->shape.urls;
}

struct browsing *browsing_new(const struct browsing_shape *shape)
{
    struct browsing *browsing = alloc_zeroed(1, sizeof *browsing);
    browsing->shape = *shape;
    browsing->random = hash_mix(shape->seed);
    browsing->churned = shape->seed << 32;
    browsing->log_urls = log((double)shape->urls + 1);
    browsing->places = alloc_zeroed(shape->clients, sizeof *browsing->places);
    for (uint64_t client = 0; client < shape->clients; client++)
        browsing->places[client] = popular_url(browsing);
    return browsing;
}

void browsing_free(struct browsing *browsing)
{
    buffer_free(&browsing->client);
    buffer_free(&browsing->url);
    buffer_free(&browsing->http_head);
    free(browsing->places);
    free(browsing);
}

static uint64_t next_object(struct browsing *browsing, uint64_t client)
{
    if (random_next(&browsing->random) % 100 < browsing->shape.churn_percent)
        return (uint64_t)FIRST_CHURN_SITE * SITE_URLS + browsing->churned++;
    uint64_t *place = &browsing->places[client];
    bool jumps = random_share(&browsing->random) < JUMP_SHARE;
    return *place = jumps ? popular_url(browsing) : linked_url(browsing, *place);
}

void browsing_step(struct browsing *browsing)
{
    uint64_t client = random_next(&browsing->random) % browsing->shape.clients;
    uint64_t network = client / CLIENTS_PER_NETWORK;
    browsing->object = next_object(browsing, client);

    struct buffer *out = &browsing->client;
    buffer_clear(out);
    buffer_add(out, SPAN("10."));
    add_number(out, network / 256);
    buffer_add(out, SPAN("."));
    add_number(out, network % 256);
    buffer_add(out, SPAN("."));
    add_number(out, client % CLIENTS_PER_NETWORK + 1);

    out = &browsing->url;
    buffer_clear(out);
    buffer_add(out, SPAN("http://"));
    add_host(out, browsing->object);
    buffer_add(out, SPAN("/articles/"));
    add_name(out, hash_mix(browsing->object));
    buffer_add(out, SPAN(".html"));

    out = &browsing->http_head;
    buffer_clear(out);
    buffer_add(out, SPAN("GET "));
    buffer_add(out, buffer_span(&browsing->url));
    buffer_add(out, SPAN(" HTTP/1.1\r\n"
                         "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) "
                         "Gecko/20100101 Firefox/128.0\r\n"
                         "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,"
                         "*/*;q=0.8\r\n"
                         "Accept-Language: en-US,en;q=0.5\r\n"
                         "Accept-Encoding: gzip, deflate\r\n"
                         "Upgrade-Insecure-Requests: 1\r\n"
                         "Priority: u=0, i\r\n"
                         "Cookie: theme=dark; session="));
    add_name(out, hash_mix(client));
    buffer_add(out, SPAN("\r\nHost: "));
    add_host(out, browsing->object);
    buffer_add(out, SPAN("\r\n\r\n"));
}

void browsing_add_reqmod(const struct browsing *browsing, struct span service, struct buffer *out)
{
    buffer_add(out, SPAN("REQMOD "));
    buffer_add(out, service);
    buffer_add(out, SPAN(" ICAP/1.0\r\n"
                         "Host: 127.0.0.1\r\n"
                         "Date: Mon, 06 Jan 2025 09:00:00 GMT\r\n"
                         "Encapsulated: req-hdr=0, null-body="));
    add_number(out, browsing->http_head.length);
    buffer_add(out, SPAN("\r\nPreview: 0\r\nAllow: 204, trailers\r\nX-Client-IP: "));
    buffer_add(out, buffer_span(&browsing->client));
    buffer_add(out, SPAN("\r\n\r\n"));
    buffer_add(out, buffer_span(&browsing->http_head));
}

void browsing_add_feed_line(const struct browsing *browsing, int64_t unix_ms, struct buffer *out)
{
    uint64_t size = 2000 + hash_mix(browsing->object) % 40000;
    buffer_add(out, SPAN("inkling/1 "));
    add_number(out, (uint64_t)unix_ms / 1000);
    add_number(out, (uint64_t)unix_ms % 1000 + 1000);
    out->data[out->length - 4] = '.'; /* in place of the 1 that kept the leading zeros */
    buffer_add(out, SPAN(" 20 "));
    buffer_add(out, buffer_span(&browsing->client));
    bool hit = hash_mix(browsing->random) % 100 < browsing->shape.hit_percent;
    buffer_add(out, hit ? SPAN(" TCP_MEM_HIT 200 ") : SPAN(" TCP_MISS 200 "));
    add_number(out, size + 300);
    buffer_add(out, SPAN(" GET "));
    buffer_add(out, buffer_span(&browsing->url));
    buffer_add(out, SPAN(" ip=- via=HIER_DIRECT group=- auth=- tier=- purpose=- range=-"
                         " ae=gzip,%20deflate al=en-US,en;q=0.5"
                         " ua=Mozilla/5.0%20(X11;%20Linux%20x86_64;%20rv:128.0)"
                         "%20Gecko/20100101%20Firefox/128.0"
                         " accept=text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
                         " origin=- cc=public,%20max-age=3600 pragma=- expires=- date=- age="));
    buffer_add(out, hit ? SPAN("3598") : SPAN("-"));
    buffer_add(out, SPAN(" lm=Mon,%2006%20Jan%202025%2008:00:00%20GMT vary=Accept-Encoding"
                         " type=text/html length="));
    add_number(out, size);
    buffer_add(out, SPAN(" cr=- retry=- link=-\n"));
}
