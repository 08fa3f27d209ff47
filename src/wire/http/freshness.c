#include "wire/http/freshness.h"

#include "base/alloc.h"
#include "base/calendar.h"
#include "base/hash.h"
#include "wire/http/vary.h"

enum {
    LONGEST_S = 365 * 86400,
    OLDEST_DATE_S = 86400, /* Squid takes an older one for the mistake of a clock */
    /* Squid's built-in refresh_pattern: 20% of the time since the last change, up to 3 days. */
    HEURISTIC_DIVISOR = 5,
    HEURISTIC_LONGEST_S = 3 * 86400,
};

struct directives {
    bool forbidden;
    bool revalidates;
    int64_t max_age; /* -1: absent */
    int64_t shared_max_age;
};

static uint32_t clamped(int64_t seconds)
{
    return (uint32_t)MIN_OF(MAX_OF(seconds, 0), LONGEST_S);
}

static uint32_t unsigned_32(int64_t seconds)
{
    return (uint32_t)MIN_OF(MAX_OF(seconds, 0), UINT32_MAX);
}

/* Anything but a number counts as 0, which for a lifetime means stale. */
static int64_t number_in(struct span text)
{
    uint64_t value;
    return span_to_number(span_trim(text), &value) ? (int64_t)value : 0;
}

static struct span cut_date_part(struct span *rest)
{
    while (rest->length && span_has(SPAN(" ,-:"), rest->data[0]))
        *rest = span_after(*rest, 1);
    size_t length = 0;
    while (length < rest->length && !span_has(SPAN(" ,-:"), rest->data[length]))
        length++;
    struct span part = span_first(*rest, length);
    *rest = span_after(*rest, length);
    return part;
}

bool freshness_parse_date(struct span text, int64_t *seconds)
{
    /* "Sun, 06 Nov 1994 08:49:37", "Sunday, 06-Nov-94 08:49:37" or "Sun Nov 6 08:49:37 1994" */
    uint64_t numbers[5];
    size_t count = 0;
    unsigned month = 0;
    bool year_last = false;
    for (struct span part; count < 5 && (part = cut_date_part(&text)).length;) {
        if (span_to_number(part, &numbers[count])) {
            count++;
        } else if (!month) {
            month = calendar_month(part);
            year_last = count == 0;
        }
    }
    struct span zone = cut_date_part(&text);
    if (count < 5 || !month || (zone.length && !span_equal(zone, SPAN("GMT"))))
        return false;
    uint64_t year = numbers[year_last ? 4 : 1];
    const uint64_t *clock = numbers + (year_last ? 1 : 2);
    if (year < 100)
        year += year < 70 ? 2000 : 1900;
    if (year > 9999 || numbers[0] < 1 || numbers[0] > 31 || clock[0] > 23 || clock[1] > 59 ||
        clock[2] > 60)
        return false;
    *seconds = calendar_day_start((unsigned)year, month, (unsigned)numbers[0]) +
               (int64_t)(clock[0] * 3600 + clock[1] * 60 + clock[2]);
    return true;
}

/* Takes one element of a comma-separated list, in which a quoted string may hold commas. */
static struct span cut_element(struct span *rest)
{
    size_t length = 0;
    for (bool quoted = false; length < rest->length && (quoted || rest->data[length] != ',');)
        quoted ^= rest->data[length++] == '"';
    struct span element = span_first(*rest, length);
    *rest = span_after(*rest, length + 1);
    return element;
}

/* As Squid reads one: the digits that it begins with, in 32 bits. Negative if there are none. */
static int64_t read_seconds(struct span text)
{
    size_t digits = 0;
    uint64_t value = UINT32_MAX;
    text = span_trim(text);
    while (digits < text.length && text.data[digits] >= '0' && text.data[digits] <= '9')
        digits++;
    return span_to_number(span_first(text, digits), &value) ? (int32_t)(uint32_t)value : -1;
}

static struct directives read_directives(struct span rest)
{
    struct directives found = {.max_age = -1, .shared_max_age = -1};
    while (rest.length) {
        struct span value = cut_element(&rest);
        struct span name = span_trim(span_cut(&value, '='));
        /* Squid does store a no-cache reply, but asks the origin before every use. */
        if (span_equal_nocase(name, SPAN("no-store")) || span_equal_nocase(name, SPAN("private")) ||
            span_equal_nocase(name, SPAN("no-cache")))
            found.forbidden = true;
        else if (span_equal_nocase(name, SPAN("must-revalidate")) ||
                 span_equal_nocase(name, SPAN("proxy-revalidate")))
            found.revalidates = true;
        else if (span_equal_nocase(name, SPAN("max-age")) && found.max_age < 0)
            found.max_age = read_seconds(value);
        else if (span_equal_nocase(name, SPAN("s-maxage")) && found.shared_max_age < 0)
            found.shared_max_age = read_seconds(value);
    }
    return found;
}

static uint64_t read_size(unsigned status, const struct span headers[REPLY_HEADER_COUNT])
{
    struct span total = headers[HEADER_CONTENT_LENGTH];
    if (status == 206) {
        total = headers[HEADER_CONTENT_RANGE];
        span_cut(&total, '/');
    }
    /* An origin may claim any size, and sums of sizes must not wrap. */
    int64_t size = number_in(total);
    return (uint64_t)MIN_OF(size, INT64_C(1) << 50);
}

static uint32_t read_retry_after(struct span text, int64_t date_s)
{
    int64_t moment;
    return clamped(freshness_parse_date(text, &moment) ? moment - date_s : number_in(text));
}

static uint64_t read_offset(struct span range)
{
    span_cut(&range, ' ');
    int64_t offset = number_in(span_cut(&range, '-'));
    return (uint64_t)MIN_OF(offset, INT64_C(1) << 50);
}

static bool is_whole_range(struct span range, uint64_t size)
{
    uint64_t last;
    span_cut(&range, ' ');
    return span_equal(span_cut(&range, '-'), SPAN("0")) &&
           span_to_number(span_cut(&range, '/'), &last) && last + 1 == size;
}

static enum media read_media(struct span type)
{
    type = span_trim(span_cut(&type, ';'));
    return span_contains_nocase(type, SPAN("html"))    ? MEDIA_HTML
           : span_equal_nocase(type, SPAN("text/css")) ? MEDIA_CSS
           : span_ends_nocase(type, SPAN("mpegurl"))   ? MEDIA_HLS
           : span_ends_nocase(type, SPAN("dash+xml"))  ? MEDIA_DASH
                                                       : MEDIA_OTHER;
}

static enum content_class read_content_class(struct span type)
{
    type = span_trim(span_cut(&type, ';'));
    if (!type.length)
        return CONTENT_UNKNOWN;
    if (span_starts_nocase(type, SPAN("image/")))
        return CONTENT_IMAGE;
    if (span_contains_nocase(type, SPAN("html")))
        return CONTENT_HTML;
    return span_starts_nocase(type, SPAN("text/")) || span_ends_nocase(type, SPAN("script")) ||
                   span_ends_nocase(type, SPAN("json")) || span_ends_nocase(type, SPAN("xml"))
               ? CONTENT_TEXT
               : CONTENT_BINARY;
}

static uint8_t hash_cors(struct span allowed)
{
    const unsigned first = CORS_NONE + 1;
    return allowed.length ? (uint8_t)(first + hash_span(allowed, 0) % (256 - first)) : CORS_UNKNOWN;
}

static uint32_t hash_validators(struct span tag, struct span modified)
{
    return tag.length || modified.length ? (uint32_t)hash_span(tag, hash_span(modified, 0)) | 1 : 0;
}

struct reply_facts freshness_judge(unsigned status, const struct span headers[REPLY_HEADER_COUNT],
                                   int64_t now_s)
{
    struct directives directives = read_directives(headers[HEADER_CACHE_CONTROL]);
    int64_t date_s = now_s;
    int64_t moment;
    if (freshness_parse_date(headers[HEADER_DATE], &moment))
        date_s = moment;

    int64_t apparent_age_s = now_s - date_s <= OLDEST_DATE_S ? now_s - date_s : 0;
    struct reply_facts facts = {
        .status = status,
        .explicit_lifetime = true,
        .media = (uint8_t)read_media(headers[HEADER_CONTENT_TYPE]),
        .content = (uint8_t)read_content_class(headers[HEADER_CONTENT_TYPE]),
        .cors = hash_cors(headers[HEADER_ALLOW_ORIGIN]),
        .validator = hash_validators(headers[HEADER_ETAG], headers[HEADER_LAST_MODIFIED]),
        .age_s = clamped(MAX_OF(read_seconds(headers[HEADER_AGE]), apparent_age_s)),
        .retry_after_s = read_retry_after(headers[HEADER_RETRY_AFTER], date_s),
        .date_s = unsigned_32(date_s),
        .strict = directives.revalidates || directives.shared_max_age >= 0,
        .size = read_size(status, headers),
        .offset = status == 206 ? read_offset(headers[HEADER_CONTENT_RANGE]) : 0,
        .links = headers[HEADER_LINK],
    };
    facts.page = facts.media == MEDIA_HTML;
    facts.audiovisual = span_starts_nocase(headers[HEADER_CONTENT_TYPE], SPAN("video/")) ||
                        span_starts_nocase(headers[HEADER_CONTENT_TYPE], SPAN("audio/"));
    vary_read(headers[HEADER_VARY], &facts);
    if (status == 206 && is_whole_range(headers[HEADER_CONTENT_RANGE], facts.size)) {
        facts.status = 200;
        facts.whole_range = true;
    }
    if (freshness_parse_date(headers[HEADER_LAST_MODIFIED], &moment)) {
        facts.unchanged_s = unsigned_32(now_s - facts.age_s - moment);
        facts.modified_s = unsigned_32(moment);
    }

    if (directives.shared_max_age >= 0) {
        facts.lifetime_s = clamped(directives.shared_max_age);
    } else if (directives.max_age >= 0) {
        facts.lifetime_s = clamped(directives.max_age);
    } else if (headers[HEADER_EXPIRES].length) {
        if (freshness_parse_date(headers[HEADER_EXPIRES], &moment))
            facts.lifetime_s = clamped(moment - date_s);
    } else {
        facts.explicit_lifetime = false;
        facts.lifetime_s = MIN_OF(facts.unchanged_s / HEURISTIC_DIVISOR, HEURISTIC_LONGEST_S);
    }
    if (!headers[HEADER_CACHE_CONTROL].length &&
        span_contains_nocase(headers[HEADER_PRAGMA], SPAN("no-cache")))
        directives.forbidden = true;
    facts.shareable = (status == 200 || status == 206 || status == 304) && !directives.forbidden &&
                      !span_starts_nocase(headers[HEADER_CONTENT_TYPE], SPAN("multipart/x-mixed"));
    facts.storable = facts.shareable && facts.lifetime_s > facts.age_s;
    return facts;
}
