#include "wire/log/common.h"

/* Passes over a prefix of unknown form, which ends one word before an ident of "-". */
static struct span from_client(struct span text)
{
    struct span rest = text;
    struct span before = scan_word(&rest);
    for (struct span word; (word = scan_word(&rest)).length; before = word)
        if (field_is_absent(word))
            return scan_skip(text, (size_t)(before.data - text.data));
    return text;
}

/* "[host] client ident user". The user may hold spaces, and the client may be a list from
 * X-Forwarded-For, so only an ident of "-" in third place shows that a virtual host comes first. */
static bool read_parties(struct span text, struct log_line *line)
{
    struct span words[3];
    const struct span whole = text;
    scan_three_words(&text, words);
    if (!field_is_absent(words[1]) && !field_is_absent(words[2]) && !span_has(whole, ',')) {
        text = from_client(whole);
        scan_three_words(&text, words);
    }
    line->client = words[0];
    if (!words[0].length)
        return false;
    if (words[0].data[words[0].length - 1] != ',' && !field_is_absent(words[1]) &&
        (field_is_absent(words[2]) || span_ends_nocase(words[1], SPAN(","))) &&
        scan_word(&text).length) {
        line->host = words[0];
        line->client = words[1];
    }
    line->client.length -= line->client.data[line->client.length - 1] == ',';
    return true;
}

/* Takes all up to the end of the date. A user name may hold a bracket too. */
static bool take_start(struct log_parser *parser, struct span *rest, struct log_line *line)
{
    const struct span text = *rest;
    for (unsigned tries = 0; tries < 4; tries++) {
        size_t open = scan_find(*rest, '[', '[');
        if (open == rest->length)
            return false;
        *rest = scan_skip(*rest, open + 1);
        size_t close = scan_find(*rest, ']', ']');
        if (close < rest->length && field_date(parser, span_first(*rest, close), &line->start_ms)) {
            struct span parties = {text.data, (size_t)(rest->data - 1 - text.data)};
            *rest = scan_skip(*rest, close + 1);
            return read_parties(parties, line);
        }
    }
    return false;
}

/* Takes the request, the status and the size. Not every server escapes a quote in the request, so
 * it ends at the first quote that two numbers follow. */
static bool take_request(struct span *rest, struct span *request, struct log_line *line)
{
    size_t open = scan_find(*rest, '"', '"');
    if (open == rest->length)
        return false;
    const struct span text = scan_skip(*rest, open + 1);
    for (size_t at = 0; (at += scan_find(scan_skip(text, at), '"', '"')) + 1 < text.length; at++) {
        *rest = scan_skip(text, at + 1);
        if (scan_is_blank(*rest->data) && field_status(scan_word(rest), line) &&
            field_amount(scan_word(rest), &line->bytes)) {
            *request = span_first(text, at);
            return true;
        }
    }
    return false;
}

/* "GET /path HTTP/1.1". Old clients send no version, and broken ones anything. */
static void read_request(struct span request, struct log_line *line)
{
    line->method = (uint8_t)field_method(scan_word(&request));
    line->url = scan_word(&request);
    if (request.length == 9 && span_starts(request, SPAN(" HTTP/")))
        return;
    const char *end = line->url.data + line->url.length;
    for (struct span word; (word = scan_word(&request)).length;)
        if (!span_starts(word, SPAN("HTTP/")))
            end = word.data + word.length;
    line->url.length = (size_t)(end - line->url.data);
}

/* Takes a quoted field, and returns how many of its two quotes were there. */
static unsigned take_quoted(struct span *rest, struct span *value)
{
    *value = (struct span){0};
    if (rest->length < 2 || !scan_is_blank(rest->data[0]) || rest->data[1] != '"')
        return 0;
    *rest = scan_skip(*rest, 2);
    const char *start = rest->data;
    for (size_t at; (at = scan_find(*rest, '"', '\\')) < rest->length;) {
        bool closed = rest->data[at] == '"';
        *rest = scan_skip(*rest, closed || at + 1 == rest->length ? at + 1 : at + 2);
        if (closed) {
            *value = (struct span){start, (size_t)(rest->data - 1 - start)};
            value->length -= field_is_absent(*value);
            return 2;
        }
    }
    *rest = scan_skip(*rest, rest->length);
    return 1;
}

enum log_format common_parse(struct log_parser *parser, struct span text, struct log_line *line)
{
    struct span request;
    if (!take_start(parser, &text, line) || !take_request(&text, &request, line))
        return FORMAT_UNKNOWN;
    read_request(request, line);

    struct span referrer;
    struct span agent;
    unsigned quotes = take_quoted(&text, &referrer);
    quotes += take_quoted(&text, &agent);
    if (referrer.length || agent.length) {
        parser->request =
            (struct request_event){.referrer = referrer, .headers[VARY_USER_AGENT] = agent};
        line->request = &parser->request;
    }
    /* Squid adds "TCP_MISS:HIER_DIRECT". */
    struct span word = scan_word(&text);
    if (field_is_tag(word)) {
        size_t colon = scan_find(word, ':', ':');
        if (colon < word.length) {
            field_result(parser, span_first(word, colon), line);
            field_route(scan_skip(word, colon + 1), line);
        }
        field_heads(parser, text, line);
    }
    line->escaped = !line->has_result;
    parser->tail_parts = quotes + line->has_result;
    return quotes ? FORMAT_COMBINED : FORMAT_COMMON;
}
