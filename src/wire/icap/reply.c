#include "wire/icap/reply.h"

#include "base/alloc.h"

/* A new tag tells a client that what it has cached may now be adapted differently. Nothing is
 * ever adapted, so the tag never changes. */
#define TAG_LINE "ISTag: \"inkling-1\"\r\n"
#define NO_BODY_LINE "Encapsulated: null-body=0\r\n"

static void end_head(struct buffer *output, bool closes)
{
    buffer_add(output, closes ? SPAN("Connection: close\r\n\r\n") : SPAN("\r\n"));
}

/* There is no Max-Connections: Squid divides it among its workers, and can arrive at 0. It renews
 * options 20 s before they expire. */
void icap_reply_options(struct buffer *output, enum icap_method service, size_t preview_bytes,
                        enum icap_interest interest, bool closes)
{
    buffer_printf(
        output,
        "ICAP/1.0 200 OK\r\n" TAG_LINE "Methods: %s\r\n"
        "Service: inkling\r\n"
        "Options-TTL: %d\r\n"
        "Allow: 204\r\n"
        "Preview: %zu\r\n"
        "Transfer-%s: *\r\n"
        "X-Include: X-Client-IP\r\n" NO_BODY_LINE,
        service == ICAP_REQMOD ? "REQMOD" : "RESPMOD",
        interest == ICAP_WANTS_ALL || interest == ICAP_WANTS_NONE ? 3600 : 50, preview_bytes,
        interest == ICAP_WANTS_NONE || interest == ICAP_WANTS_NONE_FOR_NOW ? "Ignore" : "Preview");
    end_head(output, closes);
}

void icap_reply_unchanged(struct buffer *output, const char *range, bool closes)
{
    buffer_add(output, SPAN("ICAP/1.0 204 No Content\r\n" TAG_LINE NO_BODY_LINE));
    end_head(output, closes);
    if (range)
        icap_reply_add_range(output, range);
}

void icap_reply_add_range(struct buffer *output, const char *range)
{
    output->length -= MIN_OF(output->length, SPAN("\r\n").length);
    buffer_printf(output, ICAP_RANGE_HEADER ": %s\r\n\r\n", range);
}

void icap_reply_echo(struct buffer *output, const struct icap_head *head, struct span http_head)
{
    const char *kind = head->method == ICAP_REQMOD ? "req" : "res";
    buffer_add(output, SPAN("ICAP/1.0 200 OK\r\n" TAG_LINE "Encapsulated: "));
    if (http_head.length)
        buffer_printf(output, "%s-hdr=0, ", kind);
    buffer_printf(output, "%s-body=%zu\r\n", head->has_body ? kind : "null", http_head.length);
    end_head(output, head->closes);
    buffer_add(output, http_head);
}

static const char *reason(enum icap_status status)
{
    switch (status) {
    case ICAP_NO_SUCH_SERVICE:
        return "Service Not Found";
    case ICAP_WRONG_METHOD:
        return "Method Not Allowed For Service";
    case ICAP_UNKNOWN_METHOD:
        return "Method Not Implemented";
    case ICAP_WRONG_VERSION:
        return "ICAP Version Not Supported";
    default:
        return "Bad Request";
    }
}

void icap_reply_error(struct buffer *output, enum icap_status status)
{
    buffer_printf(output, "ICAP/1.0 %d %s\r\n" TAG_LINE NO_BODY_LINE, (int)status, reason(status));
    end_head(output, true);
}
