#include "wire/ecap.h"

bool ecap_parse(struct span datagram, struct request_event *event, struct http_scratch *scratch)
{
    *event = (struct request_event){0};
    if (!datagram.length || datagram.data[datagram.length - 1] != '\n' ||
        !span_equal(span_cut(&datagram, '\n'), SPAN(ECAP_MARK)))
        return false;
    event->client = span_cut(&datagram, '\n');
    event->label = span_cut(&datagram, '\n');
    event->squid = span_cut(&datagram, '\n');
    return http_parse_request(datagram, event, scratch);
}
