#include "replay/advise/verdict.h"

#include "base/alloc.h"
#include "replay/advise/forecast.h"
#include "replay/advise/sections.h"
#include "replay/report.h"

#include <inttypes.h>
#include <math.h>

enum {
    LEAST_REQUESTS = 1000
};

#define MOSTLY 0.5
#define MOST_UNREAD 0.1      /* of the lines */
#define MOST_MISFIT 0.1      /* of hit rate */
#define WORTH_A_CHANGE 0.005 /* likewise */
#define NOTABLY_MORE 1.15
#define GUESSED_SIZE 0.015 /* of the bytes requested, for a log that shows no hits or misses */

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
    const struct omitted *tunnels = &log->omitted[OMITTED_TUNNEL];
    advice->tunnelled = MAX_OF(share_of((double)tunnels->lines, advice->lines),
                               share_of((double)tunnels->bytes, advice->bytes));
    /* One tunnel carries many requests, so its bytes may show its weight better than its line. */
    advice->reach = share_of((double)log->requests, advice->lines - (double)tunnels->lines) *
                    (1 - advice->tunnelled);
    advice->hidden = share_of((double)log->omitted[OMITTED_DYNAMIC].lines,
                              advice->lines - (double)tunnels->lines) *
                     (1 - advice->tunnelled);
}

static void conclude_tunnelled(struct advice *advice)
{
    conclude(
        advice, "not_worth_it", "Not worth it",
        json_sprintf(
            "%.0f%% of the traffic is tunnelled, and out of reach without ssl_bump. Too little "
            "is left for prefetching to matter.",
            100 * advice->tunnelled));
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
                  " %.0f%% of Squid's fetches go to private addresses, which inkling leaves alone "
                  "unless fetch.allow_networks names them. The forecast counts on that.",
                  100 * share);
    advice_add(advice, "settings",
               json_sprintf("inkling.conf: fetch.allow_networks = %s", advice->networks.data));
}

static void compare_budgets(const struct advice *advice, const struct forecast *forecast,
                            struct buffer *reason)
{
    const struct run *most = &advice->study.budgets[STUDY_BUDGETS - 1];
    double gain = run_gain(most) * advice->reach;
    if (gain >= NOTABLY_MORE * forecast->gain && gain >= forecast->gain + MARGINAL)
        buffer_printf(reason, " With a budget of %.0f%% it would be about %.1f.",
                      100 * most->scenario.settings.budget_extra_traffic, 100 * gain);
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
                  " In the simulation, Squid alone gains %.1f points by switching to %s; inkling "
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
    double width = forecast->high - forecast->low;
    if (forecast->hidden >= MOSTLY * width)
        return "It has cut the queries of URLs that Squid stores: log with strip_query_terms off";
    return advice->log->flags & TRACE_HAS_HEADERS ? "Try a longer log, with --squid-conf"
                                                  : "It does not show enough of what Squid would "
                                                    "store: log with log_mime_hdrs on, and "
                                                    "give --squid-conf";
}

static bool declines(struct advice *advice, const struct forecast *forecast)
{
    if (fabs(forecast->misfit) > MOST_MISFIT)
        decline(
            advice,
            json_sprintf("The simulated Squid has %.0f points %s hits than the log, so it cannot "
                         "be trusted. Give --squid-conf, or log with log_mime_hdrs on, or make a "
                         "dry run: inkling run --dry-run.",
                         100 * fabs(forecast->misfit), forecast->misfit > 0 ? "more" : "fewer"));
    else if (forecast->low < MARGINAL && forecast->high >= WORTH_IT)
        decline(advice, json_sprintf("This log cannot tell: the gain may be anywhere from %.1f to "
                                     "%.1f points. %s. Or make a dry run: inkling run --dry-run.",
                                     100 * MAX_OF(forecast->low, 0), 100 * forecast->high,
                                     remedy_for(advice, forecast)));
    else
        return false;
    return true;
}

static void judge(struct advice *advice, const struct forecast *forecast)
{
    const struct scenario *now = &advice->study.readings[READING_LIKELY].scenario;
    struct units_text budget = isinf(now->settings.budget_extra_traffic)
                                   ? (struct units_text){"unlimited"}
                                   : units_format(UNIT_SHARE, now->settings.budget_extra_traffic);
    struct buffer reason = {0};
    buffer_printf(
        &reason,
        "inkling adds %.1f points to the hit rate of all requests (between %.1f and %.1f), "
        "with a budget of %s more upstream traffic.",
        100 * MAX_OF(forecast->gain, 0), 100 * MAX_OF(forecast->low, 0),
        100 * MAX_OF(forecast->high, 0), budget.text);
    if (!advice->study.stores_any && advice->log->flags & TRACE_HAS_RESULT)
        buffer_printf(&reason,
                      " Squid never had a hit in this log: what it does not store, inkling "
                      "cannot prefetch.");
    if (advice->log->whole_seconds)
        buffer_printf(&reason, " The log has only whole seconds, which makes this rough.");
    compare_budgets(advice, forecast, &reason);
    suggest_policy(advice, &reason);
    if (forecast->gain >= MARGINAL) {
        bool worth_it = forecast->gain >= WORTH_IT;
        advice_add(advice, "settings",
                   json_sprintf("inkling.conf: budget.extra_traffic = %s", budget.text));
        suggest_networks(advice, &reason);
        conclude(advice, worth_it ? "worth_it" : "marginal", worth_it ? "Worth it" : "A small gain",
                 json_string(reason.data));
    } else if (advice->tunnelled > MOSTLY) {
        conclude_tunnelled(advice);
    } else {
        conclude(advice, "not_worth_it", "Not worth it", json_string(reason.data));
    }
    buffer_free(&reason);
}

static void judge_without_study(struct advice *advice)
{
    if (advice->lines == 0)
        decline(
            advice,
            json_string("The log is empty: it has no requests. Try a day or more of access.log."));
    else if (advice->tunnelled > MOSTLY)
        conclude_tunnelled(advice);
    else if (advice->hidden > advice->reach)
        decline(advice,
                json_string("The log has cut the queries of most URLs, so they cannot be told "
                            "apart. Log with strip_query_terms off, or make a dry run: "
                            "inkling run --dry-run."));
    else if (advice->reach < MARGINAL && advice->lines >= LEAST_REQUESTS)
        conclude(advice, "not_worth_it", "Not worth it",
                 json_string("Hardly any request is a GET that a cache could serve."));
    else
        decline(advice, json_sprintf("The log has only %" PRIu64 " plain GETs, and it takes %d to "
                                     "judge. Try a day or more of access.log.",
                                     advice->log->requests, LEAST_REQUESTS));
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

static bool study_and_judge(struct advice *advice, struct error *error)
{
    struct scenario stated = advice->proxy->scenario;
    if (advice->proxy->size_source == SIZE_UNKNOWN)
        stated.cache_bytes = advice->log->flags & TRACE_HAS_RESULT
                                 ? CACHE_UNLIMITED
                                 : (uint64_t)(GUESSED_SIZE * (double)advice->log->bytes);
    stated.settings.fetch_allow_networks = allow_private_origins(advice);
    bool whole = study_run(&advice->study, &stated, error);
    free(stated.settings.fetch_allow_networks.items);
    if (!whole)
        return false;
    struct forecast forecast = forecast_make(advice);
    json_object_set_new(advice->document, "forecast", forecast_json(&forecast, advice));
    json_object_set_new(advice->document, "cache", cache_json(advice));
    sections_add_study(advice);
    if (!declines(advice, &forecast))
        judge(advice, &forecast);
    return true;
}

json_t *verdict_document(const struct proxy_facts *proxy, struct error *error)
{
    const struct trace *trace = proxy->scenario.trace;
    struct advice advice = {
        .document =
            json_pack("{snsnsnsnsnsos[]s[]s[]}", "verdict", "headline", "reason", "forecast",
                      "cache", "log", report_trace(trace), "sections", "settings", "assumptions"),
        .proxy = proxy,
        .log = trace_summary(trace),
    };
    if (!verdict_can_read(advice.log)) {
        decline_unread(&advice);
        return advice.document;
    }
    measure_reach(&advice);
    if (advice.lines > 0)
        sections_add_reach(&advice);
    if (advice.log->requests < LEAST_REQUESTS) {
        judge_without_study(&advice);
    } else if (!study_and_judge(&advice, error)) {
        json_decref(advice.document);
        advice.document = NULL;
    }
    buffer_free(&advice.networks);
    return advice.document;
}
