/* A log whose format is detected, and a line of the daemon's feed. */
#include "log_check.h"
#include "wire/feed.h"

/* Unlike a log, the feed promises no padding. */
static void check_feed(struct span text)
{
    char *copy = padded_copy(text, 0, 0);
    const struct span whole = {copy, text.length};
    struct reply_event event;
    if (feed_parse(copy, text.length, &event)) {
        const struct span parts[] = {event.request.client, event.request.label, event.request.url,
                                     event.server, event.facts.links};
        for (size_t i = 0; i < COUNT_OF(parts); i++)
            assert(lies_within(parts[i], whole));
        for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
            assert(lies_within(event.request.headers[i], whole));
        assert(event.request.time_ms <= event.time_ms);
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span text = {(const char *)data, size};
    check_log(NULL, text);
    check_feed(span_cut(&text, '\n'));
    return 0;
}
