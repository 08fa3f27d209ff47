#include "daemon/read/squid_body.h"

#include "wire/http/http.h"

#include <time.h>

enum {
    HEAD_MOST_BYTES = 128 << 10,
    AHEAD_BYTES = 64 << 10, /* of the reader */
    POLL_MS = 100,          /* between looks at `stopping` */
};

static bool has_head(const struct squid_body *body)
{
    return body->facts.status >= 200;
}

static size_t on_header(char *data, size_t size, size_t count, void *context)
{
    struct squid_body *body = context;
    struct span line = {data, size * count};
    if (has_head(body))
        return line.length; /* a trailer */
    if (span_starts(line, SPAN("HTTP/")))
        buffer_clear(&body->head);
    buffer_add(&body->head, line);
    body->received_bytes += line.length;
    if (!span_trim(line).length) {
        struct http_scratch scratch;
        http_parse_reply(buffer_span(&body->head), time(NULL), &body->facts, &scratch);
        body->facts.links = (struct span){0};
    }
    return body->head.length > HEAD_MOST_BYTES ? 0 : line.length;
}

static size_t on_bytes(char *data, size_t size, size_t count, void *context)
{
    struct squid_body *body = context;
    if (body->bytes.length >= AHEAD_BYTES) {
        body->paused = true;
        return CURL_WRITEFUNC_PAUSE;
    }
    buffer_add(&body->bytes, (struct span){data, size * count});
    body->received_bytes += size * count;
    return size * count;
}

static bool has_bytes(const struct squid_body *body)
{
    return body->bytes.length;
}

static void wait_until(struct squid_body *body, bool (*is_ready)(const struct squid_body *body))
{
    for (bool first = true; !body->ended && !is_ready(body); first = false) {
        int count;
        if (!first)
            curl_multi_poll(body->connections, NULL, 0, POLL_MS, NULL);
        curl_multi_perform(body->connections, &count);
        const CURLMsg *message = curl_multi_info_read(body->connections, &count);
        body->ended = message || *body->stopping;
        if (body->ended)
            body->result = message ? message->data.result : CURLE_ABORTED_BY_CALLBACK;
    }
}

void squid_body_open(struct squid_body *body)
{
    curl_easy_setopt(body->handle, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(body->handle, CURLOPT_HEADERDATA, body);
    curl_easy_setopt(body->handle, CURLOPT_WRITEFUNCTION, on_bytes);
    curl_easy_setopt(body->handle, CURLOPT_WRITEDATA, body);
    curl_multi_add_handle(body->connections, body->handle);
    wait_until(body, has_head);
}

void squid_body_close(struct squid_body *body)
{
    curl_multi_remove_handle(body->connections, body->handle);
    buffer_free(&body->head);
    buffer_free(&body->bytes);
}

bool squid_body_next(struct squid_body *body, struct span *bytes)
{
    if (body->paused) {
        body->paused = false;
        curl_easy_pause(body->handle, CURLPAUSE_CONT);
    }
    wait_until(body, has_bytes);
    *bytes = buffer_span(&body->bytes);
    body->bytes.length = 0; /* the text stays until more is added */
    return bytes->length || body->result == CURLE_OK;
}
