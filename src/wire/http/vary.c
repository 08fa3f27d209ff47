#include "wire/http/vary.h"

#include "base/alloc.h"
#include "base/hash.h"

/* Browsers or proxies send these, or only a prefetch does. */
static bool is_usual(struct span name)
{
    static const struct span names[] = {
        SPAN_INIT("*"),
        SPAN_INIT("Host"),
        SPAN_INIT("Referer"),
        SPAN_INIT("Cookie"),
        SPAN_INIT("Connection"),
        SPAN_INIT("Cache-Control"),
        SPAN_INIT("Pragma"),
        SPAN_INIT("Priority"),
        SPAN_INIT("Range"),
        SPAN_INIT("Via"),
        SPAN_INIT("Upgrade-Insecure-Requests"),
        SPAN_INIT("DNT"),
        SPAN_INIT("TE"),
        SPAN_INIT("From"),
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (name.length == names[i].length && span_equal_nocase(name, names[i]))
            return true;
    return span_starts_nocase(name, SPAN("Sec-")) || span_starts_nocase(name, SPAN("If-")) ||
           span_starts_nocase(name, SPAN("Proxy-"));
}

static bool names_a_user(struct span name)
{
    static const struct span parts[] = {
        SPAN_INIT("auth"),      SPAN_INIT("cookie"),   SPAN_INIT("token"),  SPAN_INIT("session"),
        SPAN_INIT("key"),       SPAN_INIT("secret"),   SPAN_INIT("login"),  SPAN_INIT("client"),
        SPAN_INIT("forwarded"), SPAN_INIT("username"), SPAN_INIT("userid"),
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (span_contains_nocase(name, parts[i]))
            return true;
    return span_ends_nocase(name, SPAN("-id")) || span_ends_nocase(name, SPAN("-ip")) ||
           span_ends_nocase(name, SPAN("-user"));
}

uint32_t unusual_header_bit(struct span name)
{
    if (is_usual(name) || names_a_user(name))
        return 0;
    uint64_t sum = 0;
    for (size_t i = 0; i < name.length; i++)
        sum = sum * 31 + (uint8_t)(name.data[i] | 0x20);
    return 1U << hash_mix(sum) % 32;
}

void vary_read(struct span value, struct reply_facts *facts)
{
    for (struct span name; (name = span_next_word(&value)).length;) {
        enum vary_header header = 0;
        while (header < VARY_HEADER_COUNT &&
               !span_equal_nocase(name, span_of(vary_header_name(header))))
            header++;
        uint32_t unusual = header == VARY_HEADER_COUNT ? unusual_header_bit(name) : 0;
        facts->unusual_vary |= unusual;
        /* Host is a part of the URL. One past the last header is VARY_OTHER. */
        if (!unusual && !span_equal_nocase(name, SPAN("Host")))
            facts->vary |= (uint8_t)(1U << header);
    }
}
