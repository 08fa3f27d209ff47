#include "wire/log/keyed.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "wire/log/values.h"

#include <ctype.h>

enum {
    MOST_KEY_BYTES = 64,
    MOST_DEPTH = 8,
    LEVEL_RANKS = 16,     /* more than any role has keys */
    MILLISECOND_KEYS = 3, /* the first keys of ROLE_DURATION, which name their unit */
    LAST_RANK = UINT8_MAX,
};

/* Keys in lower case and without punctuation, the surest first. A nested key is tried with the
 * names of the objects around it, and with ever fewer of them. */
static const char *const keys[ROLE_VARY_HEADER] = {
    [ROLE_DATE] = "timestamp ts time datetime timelocal timeiso8601 localtime eventtime unixtime "
                  "epoch msec date",
    [ROLE_DURATION] = "durationms responsetimems elapsedms duration responsetime elapsed "
                      "elapsedtime requesttime timetaken tr",
    [ROLE_CLIENT] = "clientip clientaddress clientaddr srcip sourceip sourceaddress remoteaddr "
                    "remoteip client src source cip ip",
    [ROLE_SERVER] = "serverip destip dstip destinationip upstreamip serveraddress upstream server "
                    "peer dst",
    [ROLE_STATUS] = "statuscode httpstatus httpstatuscode responsecode responsestatus httpcode "
                    "scstatus status code",
    [ROLE_BYTES] = "replysize responsesize replybytes responsebytes responsebodybytes bytessent "
                   "bodybytessent sentbytes bytesout scbytes bytes size totalbytes",
    [ROLE_METHOD] = "method requestmethod httpmethod csmethod verb",
    [ROLE_URL] = "url requesturl urlfull urloriginal uri requesturi csuri request path",
    [ROLE_HOST] = "httphost vhost host domain",
    [ROLE_MESSAGE] = "log message msg line textpayload",
    [ROLE_REQUEST_HEAD] = "requestheaders",
    [ROLE_REPLY_HEAD] = "replyheaders responseheaders",
    [ROLE_REFERRER] = "referrer httpreferer httpreferrer",
};

struct reading {
    struct log_parser *parser;
    char *text; /* the line, which may be written to */
    struct span rest;
    char key[MOST_KEY_BYTES];
    size_t starts[MOST_DEPTH + 1]; /* of each level's name within `key` */
    size_t depth;
    bool has[ROLE_COUNT];
    uint8_t ranks[ROLE_COUNT];
    struct values values;
};

/* Returns the new length. */
static size_t append_plain(char key[MOST_KEY_BYTES], size_t length, struct span name)
{
    for (size_t i = 0; i < name.length && length < MOST_KEY_BYTES; i++)
        if (isalnum((unsigned char)name.data[i]))
            key[length++] = (char)tolower((unsigned char)name.data[i]);
    return length;
}

static struct key_memo judge_key(struct span key)
{
    for (enum role role = 0; role < ROLE_VARY_HEADER; role++) {
        struct span names = span_of(keys[role]);
        for (uint8_t rank = 0; names.length; rank++)
            if (span_equal(span_cut(&names, ' '), key))
                return (struct key_memo){.role = (uint8_t)role, .rank = rank};
    }
    if (span_equal(key, SPAN("ua")) || span_equal(key, SPAN("agent")) ||
        span_equal(key, SPAN("useragentoriginal")))
        key = SPAN("useragent");
    if (span_starts(key, SPAN("http")))
        key = span_after(key, 4);
    /* From the end, since Cache-Control alone is the reply's. */
    for (enum role role = ROLE_COUNT - 1; role >= ROLE_PURPOSE; role--) {
        char name[MOST_KEY_BYTES];
        size_t length = append_plain(name, 0, span_of(values_header_name(role)));
        if (span_equal(key, (struct span){name, length}))
            return (struct key_memo){.role = (uint8_t)role};
    }
    return (struct key_memo){0};
}

static struct key_memo look_up(struct reading *reading, struct span name)
{
    size_t length = append_plain(reading->key, reading->starts[reading->depth], name);
    uint64_t hash = hash_span((struct span){reading->key, length}, reading->depth) | 1;
    struct key_memo *memo = &reading->parser->keys[(hash >> 1) % KEY_MEMOS];
    if (memo->hash != hash) {
        *memo = (struct key_memo){0};
        for (size_t level = 0; level <= reading->depth && !memo->role; level++) {
            size_t start = reading->starts[level];
            *memo = judge_key((struct span){reading->key + start, length - start});
            memo->rank = (uint8_t)(memo->rank + LEVEL_RANKS * level);
        }
        memo->hash = hash;
    }
    return *memo;
}

static void skip_any(struct span *rest, struct span bytes)
{
    while (rest->length && span_has(bytes, *rest->data))
        *rest = scan_skip(*rest, 1);
}

/* A quote that Squid failed to escape is told by what follows it. */
static bool closes(struct span after, bool is_json)
{
    if (!is_json)
        return !after.length || span_has(SPAN(" \t,;"), *after.data);
    skip_any(&after, SPAN(" \t"));
    return !after.length || span_has(SPAN(",:}]"), *after.data);
}

/* Writes the UTF-8 of the four digits of a \u escape, and returns its length. */
static size_t put_code(char *out, const char *digits)
{
    unsigned code = 0;
    for (size_t i = 0; i < 4; i++)
        code = code << 4 | (field_hex_value(digits[i]) & 15);
    size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : 3;
    for (size_t i = length - 1; i; i--, code >>= 6)
        out[i] = (char)(0x80 | (code & 0x3f));
    out[0] = (char)(length == 1 ? code : length == 2 ? 0xc0 | code : 0xe0 | code);
    return length;
}

static struct span take_string(struct reading *reading, bool is_json)
{
    struct span rest = scan_skip(reading->rest, 1);
    char *out = reading->text + (rest.data - reading->text);
    size_t length = 0;
    while (rest.length && !(*rest.data == '"' && closes(scan_skip(rest, 1), is_json))) {
        size_t taken = 1;
        if (span_starts(rest, SPAN("\\u")) && rest.length >= 6) {
            length += put_code(out + length, rest.data + 2);
            taken = 6;
        } else if (*rest.data == '\\' && rest.length >= 2) {
            out[length++] = field_unescaped(rest.data[taken++]);
        } else {
            out[length++] = *rest.data;
        }
        rest = scan_skip(rest, taken);
    }
    reading->rest = scan_skip(rest, rest.length > 0);
    return (struct span){out, length};
}

static struct span take_token(struct reading *reading, bool is_json, struct span ends)
{
    if (span_starts(reading->rest, SPAN("\"")))
        return take_string(reading, is_json);
    struct span token = span_first(reading->rest, 0);
    while (token.length < reading->rest.length && !span_has(ends, token.data[token.length]))
        token.length++;
    reading->rest = scan_skip(reading->rest, token.length);
    return token;
}

/* Seconds or milliseconds since 1970, or a date. */
static bool read_time(struct log_parser *parser, struct span text, int64_t *time_ms)
{
    uint64_t number;
    if (scan_find(text, '.', '.') == 13 && scan_number(span_first(text, 13), &number)) {
        *time_ms = (int64_t)number;
        return true;
    }
    return (text.length >= 9 && field_stamp(text, time_ms)) || field_date(parser, text, time_ms);
}

static bool is_status(struct span value)
{
    return field_status(value, &(struct log_line){0});
}

static void assign(struct reading *reading, enum role role, uint8_t rank, struct span value)
{
    if (reading->has[role] && reading->ranks[role] <= rank)
        return;
    /* Tools that know only floating point write 200.0. */
    if (role == ROLE_STATUS || role == ROLE_BYTES ||
        (role == ROLE_DURATION && rank % LEVEL_RANKS < MILLISECOND_KEYS))
        value = span_first(value, scan_find(value, '.', '.'));
    uint64_t number;
    if ((role == ROLE_DATE && !read_time(reading->parser, value, &reading->values.date_ms)) ||
        (role == ROLE_STATUS && !is_status(value)) ||
        (role == ROLE_BYTES && !field_amount(value, &number)) ||
        (role == ROLE_DURATION && !(value.length && scan_is_digit(*value.data))))
        return;
    reading->has[role] = true;
    reading->ranks[role] = rank;
    reading->values.texts[role] = value;
}

static bool is_route(struct span value)
{
    struct span code = span_cut(&value, '/');
    return span_starts(code, SPAN("HIER_")) || span_equal(code, SPAN("ORIGINAL_DST")) ||
           (code.length > 7 && memcmp(code.data + code.length - 7, "_PARENT", 7) == 0);
}

/* Squid's tags are known by their look, since their keys have no usual names. */
static void take_field(struct reading *reading, struct span name, struct span value)
{
    if (field_is_tag(value)) {
        size_t end = scan_find(value, '/', ':');
        assign(reading, ROLE_RESULT, 0, span_first(value, end));
        if (end < value.length)
            assign(reading, value.data[end] == '/' ? ROLE_STATUS : ROLE_ROUTE, LAST_RANK,
                   scan_skip(value, end + 1));
    } else if (is_route(value)) {
        assign(reading, ROLE_ROUTE, 0, value);
    } else if (!span_equal(value, SPAN("null"))) {
        struct key_memo key = look_up(reading, name);
        assign(reading, key.role, key.rank, value);
    }
}

static bool read_json(struct reading *reading)
{
    struct span *rest = &reading->rest;
    for (*rest = scan_skip(*rest, 1); skip_any(rest, SPAN(" \t,[]")), rest->length;) {
        if (*rest->data == '}') {
            *rest = scan_skip(*rest, 1);
            reading->depth -= reading->depth > 0;
            continue;
        }
        struct span name = take_token(reading, true, SPAN(":,{}"));
        skip_any(rest, SPAN(": \t["));
        if (span_starts(*rest, SPAN("{"))) {
            if (reading->depth == MOST_DEPTH)
                return false;
            reading->starts[reading->depth + 1] =
                append_plain(reading->key, reading->starts[reading->depth], name);
            reading->depth++;
            *rest = scan_skip(*rest, 1);
        } else {
            take_field(reading, name, take_token(reading, true, SPAN(",}] \t")));
        }
    }
    return true;
}

static void read_pairs(struct reading *reading)
{
    struct span *rest = &reading->rest;
    while (skip_any(rest, SPAN(" \t,;")), rest->length) {
        struct span name = take_token(reading, false, SPAN("= \t"));
        if (!span_starts(*rest, SPAN("=")))
            continue;
        *rest = scan_skip(*rest, 1);
        bool is_bare = !span_starts(*rest, SPAN("\""));
        struct span value = take_token(reading, false, SPAN(" \t"));
        value.length -= is_bare && span_ends_nocase(value, SPAN(","));
        take_field(reading, name, value);
    }
}

/* nginx logs "GET /path HTTP/1.1" as one value. */
static void split_request_line(struct reading *reading)
{
    struct span rest = reading->values.texts[ROLE_URL];
    struct span method = scan_word(&rest);
    if (!rest.length || span_has(method, '/'))
        return;
    assign(reading, ROLE_METHOD, LAST_RANK, method);
    reading->values.texts[ROLE_URL] = scan_word(&rest);
}

enum log_format keyed_parse(struct log_parser *parser, char *text, size_t length,
                            struct log_line *line, struct span *message)
{
    struct reading reading = {.parser = parser, .text = text, .rest = {text, length}};
    const bool *has = reading.values.has = reading.has;
    *message = (struct span){0};
    /* A prefix of no known form may come first. */
    const char *brace = length && *text == '{' ? text : memmem(text, length, " {\"", 3);
    if (brace) {
        reading.rest = span_trim(scan_skip(reading.rest, (size_t)(brace - text)));
        if (!read_json(&reading))
            return FORMAT_UNKNOWN;
    } else {
        read_pairs(&reading);
    }
    if (!has[ROLE_URL] || !has[ROLE_DATE] || !has[ROLE_BYTES]) {
        *message = span_trim(reading.values.texts[ROLE_MESSAGE]);
        return FORMAT_UNKNOWN;
    }
    split_request_line(&reading);
    if (!has[ROLE_CLIENT])
        reading.values.texts[ROLE_CLIENT] = (struct span){text, 0};
    return !values_read(parser, &reading.values, line) ? FORMAT_UNKNOWN
           : brace                                     ? FORMAT_JSON
                                                       : FORMAT_PAIRS;
}
