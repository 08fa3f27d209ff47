#include "wire/http/vary.h"

#include "base/alloc.h"
#include "base/hash.h"

#define NAME(literal)                                                                              \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }

/* Browsers or proxies send these, or only a prefetch does. */
static bool is_usual(struct span name)
{
    static const struct span names[] = {
        NAME("*"),
        NAME("Host"),
        NAME("Referer"),
        NAME("Cookie"),
        NAME("Connection"),
        NAME("Cache-Control"),
        NAME("Pragma"),
        NAME("Priority"),
        NAME("Range"),
        NAME("Via"),
        NAME("Upgrade-Insecure-Requests"),
        NAME("DNT"),
        NAME("TE"),
        NAME("From"),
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
        NAME("auth"),      NAME("cookie"),   NAME("token"),  NAME("session"),
        NAME("key"),       NAME("secret"),   NAME("login"),  NAME("client"),
        NAME("forwarded"), NAME("username"), NAME("userid"),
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
