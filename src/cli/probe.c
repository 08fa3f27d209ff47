#include "cli/probe.h"

#include "base/url.h"
#include "daemon/fetch/ask_headers.h"
#include "daemon/fetch/transfers.h"
#include "squid/survey/ports.h"

enum {
    TIMEOUT_MS = 5000,
    BODY_MOST_BYTES = 32 << 10,
};

struct endpoint probe_users_port(const struct directive *line)
{
    if (directive_has(line, "intercept") || directive_has(line, "tproxy") ||
        directive_has(line, "transparent") || directive_has(line, "accel") ||
        directive_has(line, "require-proxy-header"))
        return (struct endpoint){0};
    struct endpoint port = ports_opened_by(line);
    if (!endpoint_parse(span_of(directive_word(line, 1)), &(struct endpoint){0}))
        address_parse(SPAN("127.0.0.1"), &port.address);
    return port;
}

static size_t note_error_page(char *data, size_t size, size_t count, void *context)
{
    struct probe_reply *reply = context;
    struct span line = {data, size * count};
    if (span_starts(line, SPAN("HTTP/")))
        reply->from_squid = false;
    reply->from_squid |= span_starts_nocase(line, SPAN("X-Squid-Error:"));
    return line.length;
}

static size_t collect(char *data, size_t size, size_t count, void *context)
{
    struct buffer *body = context;
    if (!body || body->length > BODY_MOST_BYTES)
        return 0;
    buffer_add(body, (struct span){data, size * count});
    return size * count;
}

static void go_by_tunnel(CURL *handle, const struct probe *probe, const char *url)
{
    struct endpoint proxy = endpoint_reachable(probe->port);
    curl_easy_setopt(handle, CURLOPT_REQUEST_TARGET, NULL);
    curl_easy_setopt(handle, CURLOPT_URL, url);
    curl_easy_setopt(handle, CURLOPT_PROXY, endpoint_format(&proxy).text);
    curl_easy_setopt(handle, CURLOPT_NOPROXY, "");
    /* The certificate is Squid's own, nothing secret is sent, and only the status is used. */
    curl_easy_setopt(handle, CURLOPT_SSL_VERIFYPEER, 0L);
    curl_easy_setopt(handle, CURLOPT_SSL_VERIFYHOST, 0L);
}

struct probe_reply probe_send(const struct probe *probe, const char *target, struct buffer *body)
{
    CURL *handle = transfers_handle(&probe->port, target, TIMEOUT_MS);
    struct curl_slist *headers = NULL;
    struct url url;
    if (url_parse(span_of(target), &url)) {
        ask_headers_add(&headers, "Host", url.authority);
        ask_headers_add(&headers, "Cache-Control", SPAN("only-if-cached"));
        if (probe->tunnels && span_starts(url.origin, SPAN("https:")))
            go_by_tunnel(handle, probe, target);
    }
    for (void *at = json_object_iter(probe->headers); at;
         at = json_object_iter_next(probe->headers, at))
        ask_headers_add(&headers, json_object_iter_key(at),
                        span_of(json_string_value(json_object_iter_value(at))));
    if (*probe->source.text)
        curl_easy_setopt(handle, CURLOPT_INTERFACE, probe->source.text);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, body);
    struct probe_reply reply = {0};
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, note_error_page);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, &reply);
    curl_easy_perform(handle);
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &reply.status);
    curl_easy_cleanup(handle);
    curl_slist_free_all(headers);
    return reply;
}

struct probe_reply probe_send_absent(const struct probe *probe, const char *url)
{
    struct url parts;
    if (!url_parse(span_of(url), &parts))
        return (struct probe_reply){0};
    struct buffer absent = {0};
    buffer_printf(&absent, "%.*s" PROBE_ABSENT_PATH, SPAN_ARGS(parts.origin));
    struct probe_reply reply = probe_send(probe, absent.data, NULL);
    buffer_free(&absent);
    return reply;
}
