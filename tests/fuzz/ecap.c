/* A datagram of the eCAP module. */
#include "wire/ecap.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct span whole = {(const char *)data, size};
    struct http_scratch scratch;
    struct request_event event;
    if (!ecap_parse(whole, &event, &scratch))
        return 0;
    assert(event.url.length && lies_within(event.url, whole));
    assert(lies_within(event.client, whole) && lies_within(event.label, whole));
    assert(lies_within(event.squid, whole));
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        assert(lies_within(event.headers[i], whole) ||
               lies_within(event.headers[i], (struct span){scratch.text, sizeof scratch.text}));
    return 0;
}
