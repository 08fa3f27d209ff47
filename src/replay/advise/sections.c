#include "replay/advise/sections.h"

#include "base/alloc.h"
#include "base/json_text.h"

#include <inttypes.h>

/* Takes over the text, and returns the section's bars. */
static json_t *add_section(struct advice *advice, const char *title, json_t *text)
{
    json_t *bars = json_array();
    advice_add(advice, "sections",
               json_pack("{sssoso}", "title", title, "text", text, "bars", bars));
    return bars;
}

static void add_bar(json_t *bars, json_t *label, double value, json_t *note)
{
    json_array_append_new(bars,
                          json_pack("{sosfso}", "label", label, "share", value, "note", note));
}

void sections_add_reach(struct advice *advice)
{
    const struct trace_summary *log = advice->log;
    const struct omitted *tunnels = &log->omitted[OMITTED_TUNNEL];
    json_t *bars = add_section(
        advice, "What is within reach",
        json_sprintf("The log has %.0f requests and %s over %s. Tunnels hide their URLs from "
                     "Squid, and so from inkling.",
                     advice->lines, units_format(UNIT_SIZE, advice->bytes).text,
                     units_words(UNIT_DURATION, (double)log->span_ms).text));
    const struct {
        const char *label;
        double lines;
        double bytes;
    } parts[] = {
        {"GETs", (double)log->requests, (double)log->bytes},
        {"tunnelled (CONNECT)", (double)tunnels->lines, (double)tunnels->bytes},
        {"cut queries and other", advice->lines - (double)(log->requests + tunnels->lines),
         advice->bytes - (double)(log->bytes + tunnels->bytes)},
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        add_bar(bars, json_string(parts[i].label), share_of(parts[i].lines, advice->lines),
                json_sprintf("%.1f%% of the bytes", 100 * share_of(parts[i].bytes, advice->bytes)));
}

static void add_cache_bar(json_t *bars, const struct run *now, const struct run *run,
                          const char *remark)
{
    const struct scenario *scenario = &run->scenario;
    add_bar(bars,
            json_sprintf("%s, %s%s", advice_policy_name(scenario->policy),
                         advice_size(scenario->cache_bytes).text, remark),
            score_hit_rate(&run->score),
            json_sprintf("%+.1f points, %+.1f%% traffic",
                         100 * (score_hit_rate(&run->score) - score_hit_rate(&now->score)),
                         100 * share_of((double)run->score.upstream_bytes -
                                            (double)now->score.upstream_bytes,
                                        (double)now->score.upstream_bytes)));
}

static const char *remark_on_size(const struct advice *advice)
{
    return advice->study.resized                        ? " (fitted to the log)"
           : advice->proxy->size_source != SIZE_UNKNOWN ? " (now)"
                                                        : " (assumed)";
}

static void describe_cache(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct score *now = &study->now.score;
    json_t *bars = add_section(
        advice, "The hit rate now, and what Squid alone could give",
        advice->log->flags & TRACE_HAS_RESULT
            ? json_sprintf(
                  "By the log's own tags, %.1f%% of the GETs in its last part were hits. "
                  "These are simulated hit rates of the same GETs; the first should agree.",
                  100 * share_of((double)now->logged_hits, (double)now->requests))
            : json_string("The log does not say what was a hit. These are simulated hit rates of "
                          "GETs."));
    add_cache_bar(bars, &study->now, &study->now, remark_on_size(advice));
    for (size_t i = 0; i < STUDY_POLICIES; i++) {
        const struct run *opposite = &study->opposites[i];
        if (opposite->scenario.policy == study->now.scenario.policy)
            continue;
        add_cache_bar(bars, &study->now, &study->policies[i], "");
        if (!policy_is_lru(opposite->scenario.policy) && study->now.scenario.odd_share <= 0 &&
            opposite->scenario.all_vary)
            add_cache_bar(bars, &study->now_opposite, opposite, ", if replies have Vary");
    }
    for (size_t i = 0; i < STUDY_SIZES && study->now.scenario.cache_bytes != CACHE_UNLIMITED; i++)
        add_cache_bar(bars, &study->now, &study->sizes[i], "");
}

static void describe_budgets(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct run *set = &study->readings[READING_LIKELY];
    json_t *bars = add_section(
        advice, "What inkling adds",
        json_sprintf(
            "On top of %s, at each budget of extra upstream traffic. These "
            "are shares of the GETs, in the likeliest reading of the log. "
            "At your budget, Squid serves %.0f%% more of them, and origins see %.0f%% more.",
            advice_policy_name(study->now.scenario.policy),
            100 * share_of((double)set->score.own_requests, (double)set->score.requests),
            100 * share_of((double)set->score.upstream_objects -
                               (double)set->baseline.upstream_objects,
                           (double)set->baseline.upstream_objects)));
    for (const struct run *run = study->budgets; run < study->budgets + STUDY_BUDGETS; run++) {
        const struct score *score = &run->score;
        add_bar(
            bars, json_sprintf("budget %.0f%%", 100 * run->scenario.settings.budget_extra_traffic),
            score_hit_rate(score),
            json_sprintf(
                "%+.1f points, %+.1f%% traffic, %+.0f%% waiting", 100 * run_gain(run),
                100 * share_of((double)score->upstream_bytes - (double)run->baseline.upstream_bytes,
                               (double)run->baseline.upstream_bytes),
                100 * share_of((double)score->waiting_ms - (double)run->baseline.waiting_ms,
                               (double)run->baseline.waiting_ms)));
    }
}

static void describe_sites(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct run *run = &study->readings[READING_LIKELY];
    if (!study->site_count || run->score.hits <= run->baseline.hits)
        return;
    json_t *bars =
        add_section(advice, "Which sites gain", json_string("Their shares of the added hits."));
    for (const struct site_gain *site = study->sites; site < study->sites + study->site_count;
         site++) {
        add_bar(
            bars, json_text(span_first(site->host, 80)),
            MIN_OF(share_of((double)site->hits, (double)(run->score.hits - run->baseline.hits)), 1),
            json_sprintf("%" PRId64 " more hits", site->hits));
    }
}

static void assume(struct advice *advice, json_t *line)
{
    advice_add(advice, "assumptions", line);
}

static void assume_cache(struct advice *advice)
{
    const struct proxy_facts *proxy = advice->proxy;
    const struct scenario *now = &advice->study.now.scenario;
    struct buffer text = {0};
    buffer_printf(&text, "The cache is %s under %s: ", advice_size(now->cache_bytes).text,
                  advice_policy_name(now->policy));
    if (advice->study.resized) {
        buffer_printf(&text, "the size that fits the log's hits and misses best");
        if (proxy->size_source != SIZE_UNKNOWN)
            buffer_printf(&text, ", which %s does not",
                          advice_size(proxy->scenario.cache_bytes).text);
    } else if (proxy->size_source == SIZE_CONFIGURED) {
        buffer_printf(&text, "as in ");
        buffer_add_printable(&text, span_of(proxy->conf_path));
    } else {
        buffer_printf(&text, "%s",
                      proxy->size_source == SIZE_GIVEN ? "as given"
                      : now->cache_bytes == CACHE_UNLIMITED
                          ? "a guess, since the log shows no clear limit"
                          : "a guess, at 1.5% of the bytes requested");
    }
    buffer_printf(
        &text, ". It takes objects of up to %s. %s", advice_size(now->most_object_bytes).text,
        proxy->conf_path ? "--cache-size and --policy override squid.conf."
                         : "--squid-conf reads all that from squid.conf, and --cache-size "
                           "and --policy give part of it.");
    assume(advice, json_string(text.data));
    buffer_free(&text);
}

static void assume_storing(struct advice *advice)
{
    unsigned flags = advice->log->flags;
    int64_t ttl_ms = advice->study.now.scenario.ttl_ms;
    assume(
        advice,
        json_string(flags & TRACE_HAS_HEADERS
                        ? "What may be stored, and for how long, is taken from the log's headers."
                    : flags & TRACE_HAS_RESULT
                        ? "What Squid stores, and for how long, is inferred from the log's hits, "
                          "refreshes and misses. A log written with log_mime_hdrs on shows it."
                    : ttl_ms > 0
                        ? "The log shows neither hits nor headers, so every object may be stored."
                        : "The log shows neither hits nor headers, so any object may or may not "
                          "be stored. --ttl says that all are."));
    if (ttl_ms > 0)
        assume(advice, json_sprintf("Every object stays fresh for %s (--ttl).",
                                    units_format(UNIT_DURATION, (double)ttl_ms).text));
}

static void name_assumptions(struct advice *advice)
{
    assume_cache(advice);
    assume_storing(advice);
    if (advice->study.now.scenario.odd_share > 0)
        assume(advice, json_string("The log has misses that neither eviction nor expiry explains. "
                                   "They are put down to Vary."));
    if (advice->hidden > 0)
        assume(advice,
               json_sprintf("The log has cut the queries of %.1f%% of the requests, so they "
                            "are not simulated. strip_query_terms off keeps them.",
                            100 * advice->hidden));
    if (advice->log->whole_seconds)
        assume(advice,
               json_string("The log has only whole seconds and no durations, so it cannot show "
                           "whether a prefetch would be in time. Requests are spread evenly over "
                           "their second. Squid's native format has milliseconds."));
    assume(advice,
           json_string("The first 70% of the log is for learning, and the uplink has idle "
                       "time throughout. A log has no bodies, so what inkling gains by reading "
                       "pages, playlists and package indexes is not counted."));
    assume(advice, json_sprintf("A gain of under %.0f point of all requests is not worth a daemon, "
                                "and one of %.0f is.",
                                100 * MARGINAL, 100 * WORTH_IT));
}

void sections_add_study(struct advice *advice)
{
    describe_cache(advice);
    describe_budgets(advice);
    describe_sites(advice);
    name_assumptions(advice);
}
