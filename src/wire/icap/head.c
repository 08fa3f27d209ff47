#include "wire/icap/head.h"

#include "wire/feed.h"

static struct span service_name(struct span uri)
{
    uri = span_cut(&uri, '?');
    if (!span_starts(uri, SPAN("/"))) {
        span_cut(&uri, '/');
        span_cut(&uri, '/');
    }
    span_cut(&uri, '/');
    return uri;
}

enum icap_status icap_parse_request_line(struct span line, struct icap_head *head)
{
    struct span version = span_trim(line);
    struct span method = span_cut(&version, ' ');
    struct span service = service_name(span_cut(&version, ' '));
    if (!span_equal(version, SPAN("ICAP/1.0")))
        return span_starts(version, SPAN("ICAP/")) ? ICAP_WRONG_VERSION : ICAP_BAD_REQUEST;

    if (span_equal(method, SPAN("REQMOD")))
        head->method = ICAP_REQMOD;
    else if (span_equal(method, SPAN("RESPMOD")))
        head->method = ICAP_RESPMOD;
    else if (span_equal(method, SPAN("OPTIONS")))
        head->method = ICAP_OPTIONS;
    else
        return ICAP_UNKNOWN_METHOD;

    head->for_playlists = span_equal(service, SPAN("playlists"));
    head->may_yield = span_equal(service, SPAN(ICAP_YIELDING_PATH));
    struct span name = service;
    struct span kind = span_cut(&name, '/');
    head->is_check = span_equal(kind, SPAN(ICAP_CHECK_PATH));
    head->is_own = head->is_check || span_equal(kind, SPAN(ICAP_SINK_PATH));
    if (head->is_own)
        head->squid = name;
    if (span_equal(service, SPAN("reqmod")) || head->may_yield || head->is_own)
        head->service = ICAP_REQMOD;
    else if (span_equal(service, SPAN("respmod")) || head->for_playlists)
        head->service = ICAP_RESPMOD;
    else
        return ICAP_NO_SUCH_SERVICE;
    bool suits = head->method == ICAP_OPTIONS || head->method == head->service;
    return suits ? ICAP_OK : ICAP_WRONG_METHOD;
}

/* Takes "name=offset" from an Encapsulated list, if that is what comes next. */
static bool cut_section(struct span *rest, struct span name, uint64_t *offset)
{
    struct span after = *rest;
    struct span value = span_cut(&after, ',');
    if (!span_equal_nocase(span_trim(span_cut(&value, '=')), name) ||
        !span_to_number(span_trim(value), offset))
        return false;
    *rest = after;
    return true;
}

static bool read_encapsulated(struct span rest, struct icap_head *head)
{
    uint64_t request = 0;
    uint64_t reply = 0;
    uint64_t body = 0;
    bool has_request =
        head->method != ICAP_OPTIONS && cut_section(&rest, SPAN("req-hdr"), &request);
    bool has_reply = head->method == ICAP_RESPMOD && cut_section(&rest, SPAN("res-hdr"), &reply);
    if (!cut_section(&rest, SPAN("null-body"), &body)) {
        struct span name = head->method == ICAP_REQMOD    ? SPAN("req-body")
                           : head->method == ICAP_RESPMOD ? SPAN("res-body")
                                                          : SPAN("opt-body");
        if (!cut_section(&rest, name, &body))
            return false;
        head->has_body = true;
    }
    if (!has_reply)
        reply = body;
    if (rest.length || request || (reply && !has_request) || reply > body ||
        reply > ICAP_MOST_HTTP_HEAD_BYTES || body - reply > ICAP_MOST_HTTP_HEAD_BYTES)
        return false;
    head->request_bytes = (size_t)reply;
    head->reply_bytes = (size_t)(body - reply);
    return true;
}

static bool list_has(struct span list, struct span wanted)
{
    while (list.length)
        if (span_equal_nocase(span_trim(span_cut(&list, ',')), wanted))
            return true;
    return false;
}

/* The length settles most comparisons without a call. */
static inline bool is_named(struct span name, struct span known)
{
    return name.length == known.length && span_equal_nocase(name, known);
}

enum icap_status icap_parse_head(struct span text, struct icap_head *head)
{
    *head = (struct icap_head){0};
    enum icap_status status = icap_parse_request_line(span_cut(&text, '\n'), head);
    if (status != ICAP_OK)
        return status;

    bool framed = false;
    while (text.length > 2) { /* the empty line remains */
        struct span line = span_cut(&text, '\n');
        struct span value = line;
        struct span name = span_cut(&value, ':');
        uint64_t preview_bytes;
        if (name.length == line.length) {
            /* Only the continuation of a folded header may lack a colon. */
            if (!span_starts(line, SPAN(" ")) && !span_starts(line, SPAN("\t")))
                return ICAP_BAD_REQUEST;
        } else if (is_named(name, SPAN("Encapsulated"))) {
            if (framed || !read_encapsulated(span_trim(value), head))
                return ICAP_BAD_REQUEST;
            framed = true;
        } else if (is_named(name, SPAN("Preview"))) {
            if (!span_to_number(span_trim(value), &preview_bytes))
                return ICAP_BAD_REQUEST;
            head->allows_204 = head->has_preview = true;
        } else if (is_named(name, SPAN("Allow"))) {
            head->allows_204 = head->allows_204 || list_has(value, SPAN("204"));
        } else if (is_named(name, SPAN("X-Client-IP"))) {
            head->client = span_trim(value);
        } else if (is_named(name, SPAN(GROUP_LABEL_NAME))) {
            head->label = span_trim(value);
        } else if (is_named(name, SPAN(SQUID_NAME_HEADER))) {
            head->squid = span_trim(value);
        } else if (is_named(name, SPAN("Connection"))) {
            head->closes |= list_has(value, SPAN("close"));
        }
    }
    /* Squid's OPTIONS has no Encapsulated header. */
    return framed || head->method == ICAP_OPTIONS ? ICAP_OK : ICAP_BAD_REQUEST;
}
