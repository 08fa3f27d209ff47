#include "daemon/hint.h"

enum {
    SPAN_MS = 150 * 1000
};

void hint_remember(struct hint *hint, const struct counters *total, int64_t now_ms)
{
    for (enum counter id = 0; id < COUNTER_TOTAL; id++) {
        counter_set(&hint->older, id, counter_get(hint->due_ms ? &hint->newer : total, id));
        counter_set(&hint->newer, id, counter_get(total, id));
    }
    hint->due_ms = now_ms + SPAN_MS;
}

static uint64_t lately(const struct hint *hint, const struct counters *total, enum counter id)
{
    return counter_get(total, id) - counter_get(&hint->older, id);
}

static enum counter commonest(const struct hint *hint, const struct counters *total,
                              struct span section)
{
    enum counter best = COUNTER_TOTAL;
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        if (span_starts(span_of(counter_table[id].path), section) &&
            (best == COUNTER_TOTAL || lately(hint, total, id) > lately(hint, total, best)))
            best = id;
    return best;
}

const char *hint_reason(enum counter id)
{
    const char *colon = strchr(counter_table[id].help, ':');
    return colon ? colon + 2 : counter_table[id].help;
}

void hint_write(const struct hint *hint, const struct counters *total, struct buffer *out)
{
    uint64_t requests = lately(hint, total, COUNT_REQUESTS);
    enum counter ignored = commonest(hint, total, SPAN("ignored."));
    enum counter skipped = commonest(hint, total, SPAN("skipped."));
    if (lately(hint, total, COUNT_FETCHED))
        return;
    if (lately(hint, total, COUNT_EVENTS_STRAY) > requests)
        buffer_printf(out, "Events come from a Squid with no [squids.NAME] section. Make its "
                           "snippet with --squid.");
    else if (!requests)
        buffer_printf(
            out, "No request has come from Squid lately. If it has traffic, run inkling doctor.");
    else if (!lately(hint, total, COUNT_REPLIES))
        buffer_printf(out,
                      "Requests come but no replies, so inkling cannot tell what Squid stores. Run "
                      "inkling doctor.");
    else if (lately(hint, total, ignored) > requests / 2)
        buffer_printf(
            out, "There is little to prefetch, since inkling cannot learn from most requests: %s%s",
            hint_reason(ignored),
            ignored == COUNT_IGNORED_METHOD ? " Without ssl_bump, Squid sees no HTTPS URLs." : "");
    else if (lately(hint, total, skipped) > lately(hint, total, COUNT_ASKED))
        buffer_printf(out, "Most of the predicted URLs are skipped: %s", hint_reason(skipped));
    else if (lately(hint, total, COUNT_FAILED) > lately(hint, total, COUNT_HELD))
        buffer_printf(out, "Most prefetches fail. Run sudo inkling doctor.");
    else if (lately(hint, total, COUNT_HITS))
        buffer_printf(out, "Squid already holds all that users are likely to want next.");
    else if (counter_get(total, COUNT_CLUSTERS))
        buffer_printf(out, "inkling knows where users go next, but Squid has had no hit lately: it "
                           "may not store these "
                           "replies, or asks the origin about each. See inkling explain URL.");
    else if (counter_get(total, COUNT_EDGES))
        buffer_printf(out,
                      "Squid has had no hit lately. Either no two users have gone the same way, or "
                      "it may not reuse these replies: inkling explain URL tells which.");
    else
        buffer_printf(out,
                      "inkling is still learning: no user has gone from one URL to another yet.");
}
