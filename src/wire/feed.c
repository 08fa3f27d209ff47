#include "wire/feed.h"

#include "wire/http/fetch_metadata.h"
#include "wire/http/http.h"

#define FEED_MARK "inkling/1"
#define FEED_START FEED_MARK " %ts.%03tu %tr %>a %Ss %>Hs %<st %rm %#>ru"
#define FEED_COMMON_NOTES " squid=%#{" FEED_NOTE_SQUID "}note unshown=%#{" FEED_NOTE_UNSHOWN "}note"

/* Squid 5 cuts a longer line to this length, and leaves no mark. */
enum {
    CUT_LINE_BYTES = 8191
};

#define MOST_BYTES (UINT64_C(1) << 50)

/* Eight fixed fields, then key=value pairs. Unknown keys are passed over, so the format can
 * grow. "%#" makes Squid URL-quote a value, which then holds no space. Of the cookies it
 * logs one character, which is part of a name. */
const char feed_logformat[] = FEED_START
    " ip=%<a via=%Sh group=%#{" GROUP_LABEL_NAME "}note auth=%#{" FEED_NOTE_AUTHORIZED "}note"
    " tier=%#{" FEED_NOTE_LONG_TERM "}note" FEED_COMMON_NOTES
    " purpose=%#{Sec-Purpose}>h range=%#{Range}>h"
    " up=%<Hs got=%<bs rcc=%#{Cache-Control}>h rpragma=%#{Pragma}>h"
    " id=%#{store-id}note cookie=%#.1{Cookie}>h"
    " dest=%#{Sec-Fetch-Dest}>h mode=%#{Sec-Fetch-Mode}>h site=%#{Sec-Fetch-Site}>h"
    " ref=%#.1024{Referer}>h"
    " ae=%#{Accept-Encoding}>h al=%#{Accept-Language}>h ua=%#{User-Agent}>h"
    " accept=%#{Accept}>h origin=%#{Origin}>h"
    " cc=%#{Cache-Control}<h pragma=%#{Pragma}<h expires=%#{Expires}<h date=%#{Date}<h"
    " age=%#{Age}<h lm=%#{Last-Modified}<h vary=%#{Vary}<h type=%#{Content-Type}<h"
    " length=%#{Content-Length}<h cr=%#{Content-Range}<h retry=%#{Retry-After}<h"
    " etag=%#{ETag}<h cors=%#{Access-Control-Allow-Origin}<h link=%#{Link}<h";

/* Most requests are tunnels, and of those inkling only counts the bytes and the waits. */
const char feed_tunnel_logformat[] = FEED_START " via=%Sh" FEED_COMMON_NOTES " dns=%dt";

enum {
    FIELD_SERVER,
    FIELD_ROUTE,
    FIELD_GROUP,
    FIELD_AUTHORIZED,
    FIELD_LONG_TERM,
    FIELD_SQUID,
    FIELD_UNSHOWN,
    FIELD_PURPOSE,
    FIELD_RANGE,
    FIELD_UPSTREAM_STATUS,
    FIELD_UPSTREAM_BYTES,
    FIELD_REQUEST_CONTROL,
    FIELD_REQUEST_PRAGMA,
    FIELD_STORE_ID,
    FIELD_COOKIE,
    FIELD_FETCH, /* then by enum fetch_header */
    FIELD_REFERRER = FIELD_FETCH + FETCH_HEADER_COUNT,
    FIELD_REQUEST,                                   /* then by enum vary_header */
    FIELD_REPLY = FIELD_REQUEST + VARY_HEADER_COUNT, /* then by enum reply_header */
    FIELD_DNS = FIELD_REPLY + REPLY_HEADER_COUNT,
    FIELD_COUNT,
};

static const char *const keys[FIELD_COUNT] = {
    "ip",   "via",  "group",   "auth",   "tier",   "squid",  "unshown", "purpose", "range", "up",
    "got",  "rcc",  "rpragma", "id",     "cookie", "dest",   "mode",    "site",    "ref",   "ae",
    "al",   "ua",   "accept",  "origin", "cc",     "pragma", "expires", "date",    "age",   "lm",
    "vary", "type", "length",  "cr",     "retry",  "etag",   "cors",    "link",    "dns",
};

static int hex_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int letter = digit | 0x20;
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

static struct span unquote(char *text, size_t length)
{
    const char *first = memchr(text, '%', length);
    size_t out = first ? (size_t)(first - text) : length;
    for (size_t in = out; in < length; in++) {
        int high = text[in] == '%' && in + 2 < length ? hex_value(text[in + 1]) : -1;
        int low = high >= 0 ? hex_value(text[in + 2]) : -1;
        if (low >= 0) {
            text[out++] = (char)(high * 16 + low);
            in += 2;
        } else {
            text[out++] = text[in];
        }
    }
    return (struct span){text, out};
}

static void read_pairs(char *line, struct span rest, struct span fields[FIELD_COUNT])
{
    /* Keys come in the table's order, so each search starts after the last find. */
    size_t next = 0;
    while (rest.length) {
        struct span value = span_cut(&rest, ' ');
        struct span key = span_cut(&value, '=');
        for (size_t tried = 0; tried < FIELD_COUNT; tried++, next++) {
            if (!span_equal(key, span_of(keys[next % FIELD_COUNT])))
                continue;
            /* Only a key that the snippet lacks leaves its field's data NULL. */
            if (value.length)
                fields[next % FIELD_COUNT] = unquote(
                    line + (value.data - line), span_equal(value, SPAN("-")) ? 0 : value.length);
            next++;
            break;
        }
    }
}

static bool cut_number(struct span *rest, char separator, uint64_t most, uint64_t *value)
{
    struct span field = span_cut(rest, separator);
    *value = 0;
    return span_equal(field, SPAN("-")) || (span_to_number(field, value) && *value <= most);
}

enum cache_result feed_result(struct span tag, bool *aborted)
{
    *aborted = span_ends_nocase(tag, SPAN("_ABORTED")) || span_ends_nocase(tag, SPAN("_TIMEDOUT"));
    if (!span_starts(tag, SPAN("TCP_")))
        return RESULT_LOCAL;
    tag = span_after(tag, 4);
    if (span_starts(tag, SPAN("DENIED")) || span_starts(tag, SPAN("REDIRECT")))
        return RESULT_LOCAL;
    if (span_starts(tag, SPAN("CF_")))
        return span_contains_nocase(tag, SPAN("HIT")) ||
                       span_contains_nocase(tag, SPAN("UNMODIFIED"))
                   ? RESULT_JOINED
                   : RESULT_MISS;
    /* REFRESH_HIT is the name in Squid 2. */
    if (span_starts(tag, SPAN("REFRESH_UNMODIFIED")) || span_starts(tag, SPAN("REFRESH_HIT")) ||
        span_starts(tag, SPAN("REFRESH_FAIL_OLD")))
        return RESULT_REVALIDATED;
    return span_contains_nocase(tag, SPAN("HIT")) ? RESULT_HIT : RESULT_MISS;
}

enum cache_result feed_result_on_route(enum cache_result result, struct span route, unsigned status)
{
    if (result != RESULT_MISS || !span_ends_nocase(route, SPAN("NONE")))
        return result;
    return status >= 200 && status < 400 ? RESULT_JOINED : RESULT_LOCAL;
}

/* What passed between Squid and the next hop, which need not be what the client got. */
static void read_upstream(struct reply_event *event, struct span tag, unsigned status,
                          const struct span fields[FIELD_COUNT])
{
    event->origin_failed = span_contains_nocase(tag, SPAN("REFRESH_FAIL"));
    /* The front Squid logs a hit in the long-term one as a miss. */
    if (fields[FIELD_LONG_TERM].length && event->result != RESULT_LOCAL)
        event->result = RESULT_HIT;
    event->result = feed_result_on_route(event->result, fields[FIELD_ROUTE], status);
    /* Through a parent, the address is the parent's. */
    if (span_ends_nocase(fields[FIELD_ROUTE], SPAN("HIER_DIRECT")) ||
        span_ends_nocase(fields[FIELD_ROUTE], SPAN("ORIGINAL_DST")) ||
        span_ends_nocase(fields[FIELD_ROUTE], SPAN("PINNED")))
        event->server = fields[FIELD_SERVER];
    if (event->result != RESULT_MISS)
        return;
    uint64_t received;
    if (span_to_number(fields[FIELD_UPSTREAM_BYTES], &received) && received <= MOST_BYTES)
        event->upstream_bytes = received;
    event->fetched_whole =
        (status == 206 || status == 304) && span_equal(fields[FIELD_UPSTREAM_STATUS], SPAN("200"));
}

bool feed_parse(char *line, size_t length, struct reply_event *event)
{
    *event = (struct reply_event){0};
    struct request_event *request = &event->request;
    struct span rest = {line, length};
    uint64_t seconds;
    uint64_t milliseconds;
    uint64_t duration_ms;
    uint64_t status;
    if (!span_equal(span_cut(&rest, ' '), SPAN(FEED_MARK)) ||
        !cut_number(&rest, '.', UINT32_MAX, &seconds) ||
        !cut_number(&rest, ' ', 999, &milliseconds) ||
        !cut_number(&rest, ' ', INT32_MAX, &duration_ms))
        return false;
    request->client = span_cut(&rest, ' ');
    struct span tag = span_cut(&rest, ' ');
    event->result = feed_result(tag, &event->aborted);
    if (!cut_number(&rest, ' ', 999, &status) || !cut_number(&rest, ' ', MOST_BYTES, &event->bytes))
        return false;
    struct span method = span_cut(&rest, ' ');
    request->url = span_cut(&rest, ' ');
    if (!request->client.length || !method.length || !request->url.length)
        return false;

    struct span fields[FIELD_COUNT] = {{0}};
    bool cut = length == CUT_LINE_BYTES;
    if (cut && !rest.length)
        return false; /* within the URL */
    /* Left to itself, Squid would quote "~" or "[" but not "%", which could not be undone. */
    request->url = unquote(line + (request->url.data - line), request->url.length);
    read_pairs(line, rest, fields);
    event->time_ms = (int64_t)(seconds * 1000 + milliseconds);
    event->facts = freshness_judge((unsigned)status, fields + FIELD_REPLY, (int64_t)seconds);
    if (!event->facts.cors && fields[FIELD_REPLY + HEADER_ALLOW_ORIGIN].data)
        event->facts.cors = CORS_NONE;
    if (cut) {
        /* Link comes last, so all else is whole if it was reached. */
        event->facts.storable &= event->facts.links.length > 0;
        event->facts.shareable &= event->facts.links.length > 0;
        event->facts.links = (struct span){0};
    }
    read_upstream(event, tag, (unsigned)status, fields);

    if (span_equal(request->client, SPAN("-")))
        request->client = (struct span){0};
    request->time_ms = event->time_ms - (int64_t)duration_ms;
    uint64_t dns_ms;
    if (span_to_number(fields[FIELD_DNS], &dns_ms) && dns_ms <= INT32_MAX)
        event->dns_ms = (uint32_t)dns_ms;
    request->label = fields[FIELD_GROUP];
    request->squid = fields[FIELD_SQUID];
    event->unshown = fields[FIELD_UNSHOWN].length > 0;
    request->is_get = span_equal(method, SPAN("GET"));
    request->authorized = fields[FIELD_AUTHORIZED].length > 0;
    http_note_range(request, fields[FIELD_RANGE]);
    request->tunnel = span_equal(method, SPAN("CONNECT"));
    /* Squid looks for no copy on a reload, and so mostly logs a plain miss. */
    request->reload = http_is_reload(fields[FIELD_REQUEST_CONTROL]) ||
                      http_is_reload(fields[FIELD_REQUEST_PRAGMA]) ||
                      span_contains_nocase(tag, SPAN("CLIENT_REFRESH"));
    request->store_id = fields[FIELD_STORE_ID];
    request->has_cookie = fields[FIELD_COOKIE].length > 0;
    request->fetch_metadata = fetch_metadata_pack(fields + FIELD_FETCH);
    request->referrer = fields[FIELD_REFERRER];
    request->destination =
        http_destination(fields[FIELD_FETCH + FETCH_DEST], fields[FIELD_REQUEST + VARY_ACCEPT]);
    request->speculative = fields[FIELD_PURPOSE].length > 0;
    memcpy(request->headers, fields + FIELD_REQUEST, sizeof request->headers);
    return true;
}
