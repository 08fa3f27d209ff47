#include "daemon/admin/rebinding.h"

#include "base/address.h"
#include "base/alloc.h"
#include "base/url.h"

#include <event2/http.h>
#include <unistd.h>

/* A script can change or hide some of these, but it cannot take Accept-Language away. */
static bool is_from_browser(const struct evkeyvalq *headers)
{
    static const char *const signs[] = {"Accept-Language", "Origin", "Referer", "Sec-Fetch-Site"};
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (evhttp_find_header(headers, signs[i]))
            return true;
    return span_starts(span_of(evhttp_find_header(headers, "User-Agent")), SPAN("Mozilla/"));
}

static bool is_ours(struct span host, struct span names)
{
    struct address address;
    char machine[256] = "";
    gethostname(machine, sizeof machine - 1);
    return address_parse(host, &address) || url_host_within(host, SPAN("localhost")) ||
           span_equal_nocase(host, span_of(machine)) || span_has_word_nocase(names, host);
}

bool rebinding_suspects(const struct evkeyvalq *headers, const char *names)
{
    struct span rest = span_of(evhttp_find_header(headers, "Host"));
    struct span host =
        span_starts(rest, SPAN("[")) ? span_after(span_cut(&rest, ']'), 1) : span_cut(&rest, ':');
    return is_from_browser(headers) && !is_ours(host, span_of(names));
}
