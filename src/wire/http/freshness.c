#include "wire/http/freshness.h"

#include "base/alloc.h"
#include "base/calendar.h"

enum {
    LONGEST_S = 365 * 86400,
    /* Squid's stock refresh_pattern: 20% of the time since the last change, up to 3 days. */
    HEURISTIC_DIVISOR = 5,
    HEURISTIC_LONGEST_S = 3 * 86400,
};

struct directives {
    bool forbidden;
    int64_t max_age; /* -1: absent */
    int64_t shared_max_age;
};

static uint32_t clamped(int64_t seconds)
{
    return (uint32_t)MIN_OF(MAX_OF(seconds, 0), LONGEST_S);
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
    if (count < 5 || !month)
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

static struct directives read_directives(struct span rest)
{
    struct directives found = {.max_age = -1, .shared_max_age = -1};
    while (rest.length) {
        struct span value = cut_element(&rest);
        struct span name = span_trim(span_cut(&value, '='));
        if (span_starts(value, SPAN("\""))) {
            value = span_after(value, 1);
            value = span_cut(&value, '"');
        }
        /* Squid does store a no-cache reply, but asks the origin before every use. */
        if (span_equal_nocase(name, SPAN("no-store")) || span_equal_nocase(name, SPAN("private")) ||
            span_equal_nocase(name, SPAN("no-cache")))
            found.forbidden = true;
        else if (span_equal_nocase(name, SPAN("max-age")) && found.max_age < 0)
            found.max_age = number_in(value);
        else if (span_equal_nocase(name, SPAN("s-maxage")) && found.shared_max_age < 0)
            found.shared_max_age = number_in(value);
    }
    return found;
}

static uint8_t read_vary(struct span rest)
{
    unsigned mask = 0;
    for (struct span name; (name = span_next_word(&rest)).length;) {
        enum vary_header header = 0;
        while (header < VARY_HEADER_COUNT &&
               !span_equal_nocase(name, span_of(vary_header_name(header))))
            header++;
        mask |= 1U << header; /* one past the last is VARY_OTHER */
    }
    return (uint8_t)mask;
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

struct reply_facts freshness_judge(unsigned status, const struct span headers[REPLY_HEADER_COUNT],
                                   int64_t now_s)
{
    struct directives directives = read_directives(headers[HEADER_CACHE_CONTROL]);
    int64_t date_s = now_s;
    int64_t moment;
    if (freshness_parse_date(headers[HEADER_DATE], &moment))
        date_s = moment;

    struct reply_facts facts = {
        .status = status,
        .explicit_lifetime = true,
        .page = span_contains_nocase(headers[HEADER_CONTENT_TYPE], SPAN("html")),
        .vary = read_vary(headers[HEADER_VARY]),
        .age_s = clamped(number_in(headers[HEADER_AGE])),
        .retry_after_s = read_retry_after(headers[HEADER_RETRY_AFTER], date_s),
        .size = read_size(status, headers),
        .links = headers[HEADER_LINK],
    };
    if (directives.shared_max_age >= 0) {
        facts.lifetime_s = clamped(directives.shared_max_age);
    } else if (directives.max_age >= 0) {
        facts.lifetime_s = clamped(directives.max_age);
    } else if (headers[HEADER_EXPIRES].length) {
        if (freshness_parse_date(headers[HEADER_EXPIRES], &moment))
            facts.lifetime_s = clamped(moment - date_s);
    } else {
        facts.explicit_lifetime = false;
        if (freshness_parse_date(headers[HEADER_LAST_MODIFIED], &moment))
            facts.lifetime_s =
                clamped(MIN_OF((date_s - moment) / HEURISTIC_DIVISOR, HEURISTIC_LONGEST_S));
    }
    if (!headers[HEADER_CACHE_CONTROL].length &&
        span_contains_nocase(headers[HEADER_PRAGMA], SPAN("no-cache")))
        directives.forbidden = true;
    facts.storable = (status == 200 || status == 206 || status == 304) && !directives.forbidden &&
                     facts.lifetime_s > 0;
    return facts;
}
