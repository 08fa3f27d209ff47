/* What the forecast rests on, in words. */
#include "replay/advise/sections.h"

#include "replay/advise/forecast.h"

static void assume(struct advice *advice, json_t *line)
{
    advice_add(advice, "assumptions", line);
}

static void assume_cache(struct advice *advice)
{
    const struct proxy_facts *proxy = advice->proxy;
    const struct scenario *now = &advice->study.now.scenario;
    struct buffer text = {0};
    buffer_printf(&text,
                  "The simulated cache uses the replacement policy %s, and takes objects of up to "
                  "%s. Its size is %s, which ",
                  advice_policy_name(now->policy), advice_size(now->most_object_bytes).text,
                  advice_size(now->cache_bytes).text);
    if (advice->study.resized) {
        buffer_printf(&text, "fits the log's hits and misses best");
        if (proxy->size_source != SIZE_UNKNOWN)
            buffer_printf(&text, ", better than the stated %s",
                          advice_size(proxy->scenario.cache_bytes).text);
    } else if (proxy->size_source == SIZE_CONFIGURED) {
        buffer_printf(&text, "comes from ");
        buffer_add_printable(&text, span_of(proxy->conf_path));
    } else {
        buffer_printf(&text, "%s",
                      proxy->size_source == SIZE_GIVEN ? "comes from --cache-size"
                      : now->cache_bytes == CACHE_UNLIMITED
                          ? "is a guess, since the log shows no sign of a full cache"
                          : "is a guess, at 1.5% of the bytes requested");
    }
    buffer_printf(&text, ". %s",
                  proxy->conf_path ? "--cache-size and --policy override squid.conf."
                                   : "Add --squid-conf FILE to use your Squid's own settings.");
    assume(advice, json_string(text.data));
    buffer_free(&text);
}

static void assume_storing(struct advice *advice)
{
    unsigned flags = advice->log->flags;
    int64_t ttl_ms = advice->study.now.scenario.ttl_ms;
    assume(advice,
           json_string(
               flags & TRACE_HAS_HEADERS
                   ? "What may be cached, and for how long, is taken from the log's headers."
               : flags & TRACE_HAS_RESULT
                   ? "What may be cached, and for how long, is inferred from the log's hits, "
                     "refreshes and misses. 'log_mime_hdrs on' in squid.conf would show it exactly."
               : ttl_ms > 0
                   ? "The log shows neither hits nor headers, so every object is taken to be "
                     "cacheable."
                   : "The log shows neither hits nor headers, so it is not known what may be "
                     "cached. With --ttl TIME, every object is cached for that long."));
    if (ttl_ms > 0)
        assume(advice, json_sprintf("Every object stays fresh for %s (--ttl).",
                                    units_words(UNIT_DURATION, (double)ttl_ms).text));
    if (advice->study.now.scenario.odd_share > 0)
        assume(advice, json_string("The log has misses that neither eviction nor expiry explains. "
                                   "They are put down to Vary headers."));
}

static void assume_simulation(struct advice *advice)
{
    const struct score *now = &advice->study.now.score;
    assume(advice, json_string("In the simulation, inkling learns from the first 70% of the log, "
                               "and hits are counted in the rest. The uplink is never full."));
    if (advice->log->flags & TRACE_HAS_RESULT)
        assume(advice, json_sprintf("As a check: Squid alone hits %.1f%% of those requests in the "
                                    "simulation, and %.1f%% by the log.",
                                    100 * forecast_hit_rate(advice, &advice->study.now),
                                    100 * forecast_hit_rate(advice, &advice->study.now) -
                                        100 * advice->reach *
                                            share_of((double)now->hits - (double)now->logged_hits,
                                                     (double)now->requests)));
    assume_cache(advice);
    assume_storing(advice);
    if (advice->log->whole_seconds)
        assume(advice,
               json_string("The log has only whole seconds and no durations, so it cannot show "
                           "whether a prefetch would be in time. Requests are spread evenly over "
                           "their second. Squid's native log format has milliseconds."));
}

void sections_add_assumptions(struct advice *advice)
{
    if (advice->has_study)
        assume_simulation(advice);
    else if (forecast_gain(advice, NULL) <= 0)
        return;
    if (forecast_gain(advice, NULL) > 0)
        assume(advice, json_string("The gain from updates, video and ranges is counted from the "
                                   "misses of the whole log, as if each prefetch came in time. The "
                                   "log cannot show what unused ones would cost."));
    if (advice->hidden > 0)
        assume(advice, json_sprintf("Squid logged %.1f%% of the requests without their queries, so "
                                    "no gain is counted for them. 'strip_query_terms off' in "
                                    "squid.conf keeps the queries.",
                                    100 * advice->hidden));
    if (forecast_treated_share(advice) < 1)
        assume(advice, json_sprintf("inkling never prefetches %.0f%% of the objects, so that it "
                                    "can measure its gain against them (budget.hold_out). The "
                                    "forecast allows for that.",
                                    100 * (1 - forecast_treated_share(advice))));
    assume(advice, json_string("A log has no page contents, so what inkling gains by reading HTML "
                               "and CSS is not counted."));
    assume(advice, json_sprintf("A tunnel counts as one request, as in 'inkling status'. \"Worth "
                                "it\" means that the hit rate rises by %.0f percentage points, or "
                                "that prefetches serve %.0f%% of all bytes. \"A small gain\" "
                                "begins at %.0f point.",
                                WORTHWHILE_POINTS, 100 * WORTHWHILE_BYTE_SHARE, MARGINAL_POINTS));
}
