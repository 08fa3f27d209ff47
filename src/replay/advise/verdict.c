#include "replay/advise/verdict.h"

#include "base/alloc.h"
#include "replay/advise/forecast.h"
#include "replay/advise/sections.h"
#include "replay/report.h"

#include <inttypes.h>
#include <math.h>

enum {
    LEAST_GAINED_REQUESTS = 10 /* for a verdict on a log that is too short to simulate */
};

#define MOSTLY 0.5
#define MOST_UNREAD 0.1      /* of the lines */
#define MOST_MISFIT 0.1      /* of hit rate */
#define WORTH_A_CHANGE 0.005 /* likewise */
#define NOTABLY_MORE 1.15
#define GUESSED_SIZE 0.015 /* of the bytes requested, for a log that shows no hits or misses */

/* On a package install the daemon runs already, so `inkling run --dry-run` would find its ports
 * taken. */
#define DRY_RUN                                                                                    \
    "You can also measure the gain without fetching anything: add 'fetch.dry_run = yes' to "       \
    "inkling.conf, run 'sudo systemctl reload inkling' and 'sudo inkling connect', and read "      \
    "'inkling status' a day later."

static void conclude(struct advice *advice, const char *verdict, const char *headline,
                     json_t *reason)
{
    json_object_update_new(advice->document, json_pack("{ssssso}", "verdict", verdict, "headline",
                                                       headline, "reason", reason));
}

static void measure_reach(struct advice *advice)
{
    const struct trace_summary *log = advice->log;
    advice->lines = (double)log->requests;
    advice->bytes = (double)log->bytes;
    for (enum omission reason = OMITTED_TUNNEL; reason < OMISSION_COUNT; reason++) {
        advice->lines += (double)log->omitted[reason].lines;
        advice->bytes += (double)log->omitted[reason].bytes;
    }
    advice->reach = share_of((double)log->requests, advice->lines);
    advice->hidden = share_of((double)log->omitted[OMITTED_DYNAMIC].lines, advice->lines);
}

static void mention_tunnels(const struct advice *advice, struct buffer *reason)
{
    const struct omitted *tunnels = &advice->log->omitted[OMITTED_TUNNEL];
    double of_lines = share_of((double)tunnels->lines, advice->lines);
    double of_bytes = share_of((double)tunnels->bytes, advice->bytes);
    if (of_lines > MOSTLY || of_bytes > MOSTLY)
        buffer_printf(reason,
                      " CONNECT tunnels are %.0f%% of the requests and %.0f%% of the bytes, and no "
                      "cache can help them without ssl_bump. Their hosts are ranked below.",
                      100 * of_lines, 100 * of_bytes);
}

static void decline(struct advice *advice, json_t *reason)
{
    conclude(advice, "unknown", "No verdict", reason);
}

/* Returns the networks that the simulation may reach, which the caller frees. */
static struct networks allow_private_origins(struct advice *advice)
{
    const struct private_origins *origins = &advice->log->private_origins;
    const struct networks *given = &advice->proxy->scenario.settings.fetch_allow_networks;
    struct networks all = networks_copy(given);
    all.items = alloc_resize(all.items, all.count + PRIVATE_ORIGINS_LISTED, sizeof *all.items);
    for (size_t i = 0; i < origins->count; i++)
        if (!networks_contain(given, &origins->networks[i].address))
            all.items[all.count++] = origins->networks[i];
    for (size_t i = 0; all.count > given->count && i < all.count; i++)
        buffer_printf(&advice->networks, "%s%s", i ? " " : "",
                      all.items[i].bits == 128 ? address_format(&all.items[i].address).text
                                               : network_format(&all.items[i]).text);
    return all;
}

static void suggest_networks(struct advice *advice, struct buffer *reason)
{
    const struct private_origins *origins = &advice->log->private_origins;
    double share = share_of((double)origins->fetches, (double)origins->all_fetches);
    if (!advice->networks.length || share < MARGINAL)
        return;
    buffer_printf(reason,
                  " %.0f%% of Squid's fetches go to private addresses, from which inkling "
                  "prefetches only if fetch.allow_networks names them. The forecast assumes that "
                  "you set it as shown below.",
                  100 * share);
    advice_add(advice, "settings",
               json_sprintf("inkling.conf: fetch.allow_networks = %s", advice->networks.data));
}

static void compare_budgets(const struct advice *advice, const struct forecast *forecast,
                            struct buffer *reason)
{
    const struct run *most = &advice->study.budgets[STUDY_BUDGETS - 1];
    double gain = forecast_gain(advice, most);
    if (gain >= NOTABLY_MORE * forecast->gain && gain >= forecast->gain + MARGINAL)
        buffer_printf(reason, " With budget.extra_traffic = %s, the gain would be %.1f points.",
                      advice_budget(&most->scenario.settings).text, 100 * gain);
}

/* Another policy is named only if it wins whether or not the replies vary. */
static void suggest_policy(struct advice *advice, struct buffer *reason)
{
    const struct study *study = &advice->study;
    const struct scenario *best = NULL;
    double best_gain = WORTH_A_CHANGE;
    for (size_t i = 0; i < STUDY_POLICIES; i++) {
        double gain = advice->reach * MIN_OF(score_hit_rate(&study->policies[i].score) -
                                                 score_hit_rate(&study->now.score),
                                             score_hit_rate(&study->opposites[i].score) -
                                                 score_hit_rate(&study->now_opposite.score));
        if (gain > best_gain) {
            best_gain = gain;
            best = &study->policies[i].scenario;
        }
    }
    if (!best)
        return;
    const char *name = advice_policy_name(best->policy);
    buffer_printf(reason,
                  " Squid alone would gain %.1f points with the replacement policy %s, and inkling "
                  "would then have less to add.",
                  100 * best_gain, name);
    advice_add(
        advice, "settings",
        best->store == STORE_MEMORY
            ? json_sprintf("squid.conf: memory_replacement_policy %s", name)
            : json_sprintf("squid.conf, before any cache_dir: cache_replacement_policy %s", name));
}

/* What would narrow a range that is too wide to decide by. */
static const char *remedy_for(const struct advice *advice, const struct forecast *forecast)
{
    if (forecast->hidden > 0 && forecast->hidden >= MOSTLY * (forecast->high - forecast->low))
        return "Squid has logged cached URLs without their queries. Put 'strip_query_terms off' in "
               "squid.conf, and run advise on the new log.";
    return advice->log->flags & TRACE_HAS_HEADERS
               ? "Run advise on a longer log, and add --squid-conf."
               : "The log does not show what may be cached. Put 'log_mime_hdrs on' in squid.conf "
                 "for a day, and run advise on that log with --squid-conf.";
}

static bool is_worth_it_by_bytes(const struct forecast *forecast)
{
    return forecast->byte_gain - forecast->doubtful_bytes > WORTHWHILE_BYTE_SHARE;
}

static bool declines(struct advice *advice, const struct forecast *forecast)
{
    if (fabs(forecast->misfit) > MOST_MISFIT)
        decline(advice, json_sprintf(
                            "A simulation of Squid alone has far %s hits than the log, so the "
                            "forecast below cannot be trusted. Add --squid-conf, or put "
                            "'log_mime_hdrs on' in squid.conf for a day and use that log. " DRY_RUN,
                            forecast->misfit > 0 ? "more" : "fewer"));
    else if (forecast->low < MARGINAL && !is_worth_it_by_bytes(forecast) &&
             (forecast->high >= WORTH_IT || forecast->byte_gain > WORTHWHILE_BYTE_SHARE))
        decline(advice, json_sprintf("This log cannot tell: inkling may raise the hit rate by "
                                     "anything from %.1f to %.1f percentage points. %s " DRY_RUN,
                                     100 * MAX_OF(forecast->low, 0), 100 * forecast->high,
                                     remedy_for(advice, forecast)));
    else
        return false;
    return true;
}

static void state_gain(const struct forecast *forecast, struct buffer *reason)
{
    if (forecast->gain < SHOWN_CHANGE) {
        buffer_printf(reason, "inkling would not raise the hit rate, which is %.1f%%.",
                      100 * forecast->alone);
        return;
    }
    buffer_printf(reason,
                  "inkling would raise the hit rate of all requests by about %.1f percentage "
                  "points, from %.1f%% to %.1f%%. The gain may be as low as %.1f points or as high "
                  "as %.1f.",
                  100 * forecast->gain, 100 * forecast->alone,
                  100 * (forecast->alone + forecast->gain), 100 * MAX_OF(forecast->low, 0),
                  100 * MAX_OF(forecast->high, 0));
    if (forecast->byte_gain >= MARGINAL)
        buffer_printf(reason, " Prefetches would serve %.0f%% of all bytes.",
                      100 * forecast->byte_gain);
}

static void judge(struct advice *advice, const struct forecast *forecast)
{
    struct buffer reason = {0};
    state_gain(forecast, &reason);
    if (advice->has_study) {
        if (!advice->study.stores_any && advice->log->flags & TRACE_HAS_RESULT &&
            forecast->gain < MARGINAL)
            buffer_printf(&reason, " Squid never had a hit in this log, and inkling cannot help "
                                   "with what Squid does not cache.");
        if (advice->log->whole_seconds)
            buffer_printf(&reason, " The log has only whole seconds, so the forecast is rough.");
        compare_budgets(advice, forecast, &reason);
        suggest_policy(advice, &reason);
    }
    mention_tunnels(advice, &reason);
    bool worth_it = forecast->gain >= WORTH_IT || is_worth_it_by_bytes(forecast);
    if (worth_it || forecast->gain >= MARGINAL) {
        advice_add(advice, "settings",
                   json_sprintf("inkling.conf: budget.extra_traffic = %s",
                                advice_budget(&advice->proxy->scenario.settings).text));
        suggest_networks(advice, &reason);
        conclude(advice, worth_it ? "worth_it" : "marginal", worth_it ? "Worth it" : "A small gain",
                 json_string(reason.data));
    } else {
        conclude(advice, "not_worth_it", "Not worth it", json_string(reason.data));
    }
    buffer_free(&reason);
}

/* With too few GETs to simulate, there is a verdict only if they could not change it. */
static void judge_without_study(struct advice *advice, const struct forecast *forecast)
{
    double misses = (double)(advice->log->requests - advice->estimates.hits);
    struct buffer reason = {0};
    if (advice->lines == 0) {
        decline(advice, json_string("The log is empty: it has no requests. Run advise on a day or "
                                    "more of access.log."));
    } else if (forecast->gain * advice->lines >= LEAST_GAINED_REQUESTS &&
               is_worth_it_by_bytes(forecast)) {
        judge(advice, forecast);
    } else if (advice->hidden > advice->reach && advice->hidden >= MARGINAL) {
        decline(advice, json_string("Squid has logged most URLs without their queries, so they "
                                    "cannot be told apart. Put 'strip_query_terms off' in "
                                    "squid.conf, and run advise on the new log. " DRY_RUN));
    } else if (advice->lines >= VERDICT_LEAST_REPLIES && misses < MARGINAL * advice->lines &&
               (double)advice->log->bytes < WORTHWHILE_BYTE_SHARE * advice->bytes) {
        buffer_printf(&reason, "Under 1%% of the requests are misses that a prefetch could avoid.");
        mention_tunnels(advice, &reason);
        conclude(advice, "not_worth_it", "Not worth it", json_string(reason.data));
    } else {
        buffer_printf(
            &reason,
            "The log has %s, and a forecast needs at least %s. Run advise on a longer log.",
            advice_count((double)advice->log->requests, "GET").text,
            units_words(UNIT_NUMBER, VERDICT_LEAST_REPLIES).text);
        mention_tunnels(advice, &reason);
        decline(advice, json_string(reason.data));
    }
    buffer_free(&reason);
}

bool verdict_can_read(const struct trace_summary *log)
{
    return (double)log->omitted[OMITTED_MALFORMED].lines <=
           MOST_UNREAD * (double)(log->lines - log->omitted[OMITTED_BLANK].lines);
}

static void decline_unread(struct advice *advice)
{
    const struct omitted *unread = &advice->log->omitted[OMITTED_MALFORMED];
    struct buffer place = {0};
    buffer_add_printable(&place, span_of(unread->example_file));
    decline(advice, json_sprintf("%" PRIu64 " of the log's %" PRIu64 " lines were not understood, "
                                 "such as %s:%" PRIu64 ". Give their format with --logformat, or "
                                 "remove the lines that are no part of the access log.",
                                 unread->lines, advice->log->lines, buffer_text(&place),
                                 unread->example_line));
    buffer_free(&place);
}

static json_t *cache_json(const struct advice *advice)
{
    static const char *const sources[] = {
        [SIZE_UNKNOWN] = "guess", [SIZE_GIVEN] = "given", [SIZE_CONFIGURED] = "squid.conf"};
    const struct run *now = &advice->study.now;
    uint64_t bytes = now->scenario.cache_bytes;
    return json_pack(
        "{sosssssfso}", "bytes",
        bytes == CACHE_UNLIMITED ? json_null() : json_integer((json_int_t)bytes), "size_source",
        advice->study.resized ? "log" : sources[advice->proxy->size_source], "policy",
        policy_name(now->scenario.policy), "simulated_hit_rate", score_hit_rate(&now->score),
        "logged_hit_rate",
        advice->log->flags & TRACE_HAS_RESULT
            ? json_real(share_of((double)now->score.logged_hits, (double)now->score.requests))
            : json_null());
}

static bool study(struct advice *advice, struct error *error)
{
    struct scenario stated = advice->proxy->scenario;
    if (advice->proxy->size_source == SIZE_UNKNOWN)
        stated.cache_bytes = advice->log->flags & TRACE_HAS_RESULT
                                 ? CACHE_UNLIMITED
                                 : (uint64_t)(GUESSED_SIZE * (double)advice->log->bytes);
    stated.settings.fetch_allow_networks = allow_private_origins(advice);
    advice->has_study = advice->log->requests >= VERDICT_LEAST_REPLIES;
    bool whole = estimates_make(&advice->estimates, stated.trace, error) &&
                 (!advice->has_study ||
                  study_run(&advice->study, &stated, advice->estimates.claimed, error));
    free(stated.settings.fetch_allow_networks.items);
    return whole;
}

static void write_report(struct advice *advice)
{
    struct forecast forecast = forecast_make(advice);
    sections_add_reach(advice);
    sections_add_gain(advice);
    sections_add_estimates(advice);
    sections_add_sites(advice);
    sections_add_cache(advice);
    sections_add_tunnels(advice);
    sections_add_assumptions(advice);
    if (!advice->has_study) {
        judge_without_study(advice, &forecast);
        return;
    }
    json_object_set_new(advice->document, "forecast", forecast_json(&forecast, advice));
    json_object_set_new(advice->document, "cache", cache_json(advice));
    if (!declines(advice, &forecast))
        judge(advice, &forecast);
}

json_t *verdict_document(const struct proxy_facts *proxy, struct error *error)
{
    const struct trace *trace = proxy->scenario.trace;
    struct advice advice = {
        .document = json_pack("{snsnsnsnsnsnsnsos[]s[]s[]}", "verdict", "headline", "reason",
                              "forecast", "cache", "estimates", "tunnels", "log",
                              report_trace(trace), "sections", "settings", "assumptions"),
        .proxy = proxy,
        .log = trace_summary(trace),
    };
    if (!verdict_can_read(advice.log)) {
        decline_unread(&advice);
        return advice.document;
    }
    measure_reach(&advice);
    if (study(&advice, error)) {
        write_report(&advice);
    } else {
        json_decref(advice.document);
        advice.document = NULL;
    }
    estimates_free(&advice.estimates);
    buffer_free(&advice.networks);
    return advice.document;
}
