#include "replay/log/request_headers.h"

static uint32_t number_of(struct names *texts, struct span text)
{
    const struct name *name =
        text.length ? names_obtain(texts, text, names_hash(texts, text)) : NULL;
    return name ? name->number + 1 : 0;
}

static struct span text_of(const struct names *texts, uint32_t number)
{
    const struct name *name = number ? names_at(texts, number - 1) : NULL;
    return name ? (struct span){name->text, name->length} : (struct span){0};
}

void request_headers_keep(struct names *texts, const struct request_event *event,
                          struct trace_request *request, struct buffer *scratch)
{
    buffer_clear(scratch);
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++) {
        struct span value = event->headers[header];
        buffer_add(scratch, span_cut(&value, '\n'));
        buffer_add(scratch, SPAN("\n"));
    }
    if (scratch->length > VARY_HEADER_COUNT)
        request->headers = number_of(texts, buffer_span(scratch));
    request->referrer = number_of(texts, event->referrer);
    request->destination = (uint8_t)event->destination;
}

void request_headers_restore(const struct names *texts, const struct trace_request *request,
                             struct request_event *event)
{
    struct span rest = text_of(texts, request->headers);
    for (enum vary_header header = 0; rest.length; header++)
        event->headers[header] = span_cut(&rest, '\n');
    event->referrer = text_of(texts, request->referrer);
    event->destination = (enum destination)request->destination;
}
