#include "replay/advise/verdict.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "base/units.h"
#include "replay/advise/study.h"

#include <inttypes.h>

enum {
    LEAST_REQUESTS = 1000
};

/* In hit rate over all requests, and in shares of the traffic. */
#define WORTH_IT 0.03
#define MARGINAL 0.01
#define MOSTLY 0.5

struct advice {
    json_t *document;
    const struct trace_summary *log;
    struct study study;
    double lines; /* requests of any kind */
    double bytes;
    double tunnelled; /* the greater of its shares of requests and of bytes */
    double reach;     /* the share that prefetching could serve */
    double realism;   /* the log's hit rate over the simulated one, at most 1 */
};

static double share(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static void add_line(struct advice *advice, const char *list, json_t *line)
{
    json_array_append_new(json_object_get(advice->document, list), line);
}

/* Takes over the text, and returns the section's bars. */
static json_t *add_section(struct advice *advice, const char *title, json_t *text)
{
    json_t *bars = json_array();
    add_line(advice, "sections", json_pack("{sssoso}", "title", title, "text", text, "bars", bars));
    return bars;
}

static void add_bar(json_t *bars, json_t *label, double value, json_t *note)
{
    json_array_append_new(bars,
                          json_pack("{sosfso}", "label", label, "share", value, "note", note));
}

static void conclude(struct advice *advice, const char *verdict, const char *headline,
                     json_t *reason)
{
    json_object_update_new(advice->document, json_pack("{ssssso}", "verdict", verdict, "headline",
                                                       headline, "reason", reason));
}

static struct units_text size_of(uint64_t bytes)
{
    return bytes == CACHE_UNLIMITED ? (struct units_text){"unlimited"}
                                    : units_format(UNIT_SIZE, (double)bytes);
}

static const char *squid_name(const struct policy *policy)
{
    const char *name = policy_name(policy);
    return strcmp(name, "gdsf") == 0    ? "heap GDSF"
           : strcmp(name, "lfuda") == 0 ? "heap LFUDA"
                                        : name;
}

static void measure_reach(struct advice *advice)
{
    const struct trace_summary *log = advice->log;
    advice->lines = (double)log->requests;
    advice->bytes = (double)log->bytes;
    for (enum omission reason = OMITTED_TUNNEL; reason < OMISSION_COUNT; reason++) {
        advice->lines += reason == OMITTED_ERROR ? 0 : (double)log->omitted[reason].lines;
        advice->bytes += (double)log->omitted[reason].bytes;
    }
    const struct omitted *tunnels = &log->omitted[OMITTED_TUNNEL];
    advice->tunnelled = MAX_OF(share((double)tunnels->lines, advice->lines),
                               share((double)tunnels->bytes, advice->bytes));
    /* One tunnel carries many requests, so its bytes may show its weight better than its line. */
    advice->reach = share((double)log->requests, advice->lines - (double)tunnels->lines) *
                    (1 - advice->tunnelled);
}

static void describe_reach(struct advice *advice)
{
    const struct trace_summary *log = advice->log;
    const struct omitted *tunnels = &log->omitted[OMITTED_TUNNEL];
    json_t *bars = add_section(
        advice, "What is within reach",
        json_sprintf("The log has %.0f requests and %s over %s. Tunnels hide their URLs from "
                     "Squid, and so from inkling.",
                     advice->lines, units_format(UNIT_SIZE, advice->bytes).text,
                     units_format(UNIT_DURATION, (double)(log->last_ms - log->first_ms)).text));
    const struct {
        const char *label;
        double lines;
        double bytes;
    } parts[] = {
        {"plain GETs", (double)log->requests, (double)log->bytes},
        {"tunnelled (CONNECT)", (double)tunnels->lines, (double)tunnels->bytes},
        {"queries, errors and other", advice->lines - (double)(log->requests + tunnels->lines),
         advice->bytes - (double)(log->bytes + tunnels->bytes)},
    };
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        add_bar(bars, json_string(parts[i].label), share(parts[i].lines, advice->lines),
                json_sprintf("%.1f%% of the bytes", 100 * share(parts[i].bytes, advice->bytes)));
}

static void add_cache_bar(json_t *bars, const struct study *study, const struct run *run,
                          const char *remark)
{
    const struct scenario *scenario = &run->scenario;
    add_bar(bars,
            json_sprintf("%s, %s%s", squid_name(scenario->policy),
                         size_of(scenario->cache_bytes).text, remark),
            score_hit_rate(&run->score),
            json_sprintf("%+.1f points, %+.1f%% traffic",
                         100 * (score_hit_rate(&run->score) - score_hit_rate(&study->now.score)),
                         100 * share((double)run->score.upstream_bytes -
                                         (double)study->now.score.upstream_bytes,
                                     (double)study->now.score.upstream_bytes)));
}

static void describe_cache(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct trace_summary *log = advice->log;
    json_t *bars = add_section(
        advice, "The hit rate now, and what Squid alone could give",
        log->hits
            ? json_sprintf(
                  "By the log's own tags, %.1f%% of plain GETs were hits: %.1f%% of all requests. "
                  "These are simulated hit rates of plain GETs.",
                  100 * share((double)log->hits, (double)log->requests),
                  100 * share((double)log->hits, advice->lines))
            : json_string("The log shows no hits. These are simulated hit rates of plain GETs."));
    add_cache_bar(bars, study, &study->now, " (now)");
    for (size_t i = 0; i < STUDY_POLICIES; i++)
        if (study->policies[i].scenario.policy != study->now.scenario.policy)
            add_cache_bar(bars, study, &study->policies[i], "");
    for (size_t i = 0; i < STUDY_SIZES && study->now.scenario.cache_bytes != CACHE_UNLIMITED; i++)
        add_cache_bar(bars, study, &study->sizes[i], "");
}

static void describe_budgets(struct advice *advice)
{
    const struct study *study = &advice->study;
    json_t *bars =
        add_section(advice, "What inkling adds",
                    json_sprintf("On top of %s, at each budget of extra upstream traffic.",
                                 squid_name(study->policy->scenario.policy)));
    for (const struct run *run = study->budgets; run < study->budgets + STUDY_BUDGETS; run++) {
        const struct score *score = &run->score;
        add_bar(
            bars, json_sprintf("budget %.0f%%", 100 * run->scenario.settings.budget_extra_traffic),
            score_hit_rate(score),
            json_sprintf(
                "%+.1f points, %+.1f%% traffic, %+.0f%% waiting", 100 * run_gain(run),
                100 * share((double)score->upstream_bytes - (double)run->baseline.upstream_bytes,
                            (double)run->baseline.upstream_bytes),
                100 * share((double)score->waiting_ms - (double)run->baseline.waiting_ms,
                            (double)run->baseline.waiting_ms)));
    }
}

static void describe_sites(struct advice *advice)
{
    const struct study *study = &advice->study;
    const struct run *run = study->budget;
    if (!study->site_count || run->score.hits <= run->baseline.hits)
        return;
    json_t *bars =
        add_section(advice, "Which sites gain", json_string("Their shares of the added hits."));
    for (const struct site_gain *site = study->sites; site < study->sites + study->site_count;
         site++) {
        add_bar(
            bars, json_text(span_first(site->host, 80)),
            MIN_OF(share((double)site->hits, (double)(run->score.hits - run->baseline.hits)), 1),
            json_sprintf("%" PRId64 " more hits", site->hits));
    }
}

static void name_assumptions(struct advice *advice, const char *size_source)
{
    const struct scenario *now = &advice->study.now.scenario;
    add_line(advice, "assumptions",
             json_sprintf("The cache is %s under %s: %s. --cache-size and --policy change that.",
                          size_of(now->cache_bytes).text, squid_name(now->policy), size_source));
    add_line(
        advice, "assumptions",
        now->ttl_ms == TTL_FROM_LOG
            ? json_string("What may be stored, and for how long, is taken from the log's headers.")
            : json_sprintf(
                  "Every plain GET with status 200 may be stored, and stays fresh for %s (--ttl). "
                  "A log with reply headers needs no such guess.",
                  units_format(UNIT_DURATION, (double)now->ttl_ms).text));
    if (!advice->log->hits)
        add_line(
            advice, "assumptions",
            json_string(
                "With no hits in the log, the simulation cannot be checked against it. If it is a "
                "caching Squid's own, then nothing is being cached, and inkling cannot help."));
    else if (advice->realism < 0.95)
        add_line(advice, "assumptions",
                 json_sprintf("The log has only %.0f%% of the simulated hits, so the verdict is "
                              "scaled down as much.",
                              100 * advice->realism));
    add_line(
        advice, "assumptions",
        json_string(
            "The first 70% of the log is for learning, and the uplink has idle time throughout."));
    add_line(
        advice, "assumptions",
        json_sprintf(
            "A gain of under %.0f point of all requests is not worth a daemon, and one of %.0f is.",
            100 * MARGINAL, 100 * WORTH_IT));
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

static void judge(struct advice *advice)
{
    const struct study *study = &advice->study;
    double scale = advice->reach * advice->realism;
    double gain = run_gain(study->budget) * scale;
    double free_gain =
        (score_hit_rate(&study->policy->score) - score_hit_rate(&study->now.score)) * scale;
    double budget = 100 * study->budget->scenario.settings.budget_extra_traffic;
    const char *policy = squid_name(study->policy->scenario.policy);

    struct buffer reason = {0};
    if (study->policy->scenario.policy != study->now.scenario.policy) {
        buffer_printf(&reason, "Switching Squid to %s is free, and adds %.1f points. After that, ",
                      policy, 100 * free_gain);
        add_line(
            advice, "settings",
            json_sprintf("squid.conf, before any cache_dir: cache_replacement_policy %s", policy));
        add_line(advice, "settings",
                 json_sprintf("squid.conf: memory_replacement_policy %s", policy));
    }
    buffer_printf(&reason,
                  "inkling adds %.1f points to the hit rate of all requests, for up to %.0f%% more "
                  "upstream traffic.",
                  100 * MAX_OF(gain, 0), budget);
    if (gain >= MARGINAL) {
        add_line(advice, "settings",
                 json_sprintf("inkling.conf: budget.extra_traffic = %.0f%%", budget));
        add_line(
            advice, "settings",
            json_string("inkling.conf: link.capacity = the speed of your uplink, such as 100Mbit"));
        conclude(advice, gain >= WORTH_IT ? "worth_it" : "marginal",
                 gain >= WORTH_IT ? "Worth it" : "A small gain", json_string(reason.data));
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
        conclude(
            advice, "unknown", "No verdict",
            json_string("The log is empty: it has no requests. Try a day or more of access.log."));
    else if (advice->tunnelled > MOSTLY)
        conclude_tunnelled(advice);
    else if (advice->reach < MARGINAL && advice->lines >= LEAST_REQUESTS)
        conclude(advice, "not_worth_it", "Not worth it",
                 json_string("Hardly any request is a plain GET that a cache could serve."));
    else
        conclude(
            advice, "unknown", "No verdict",
            json_sprintf("The log has only %" PRIu64
                         " plain GETs, and it takes %d to judge. Try a day or more of access.log.",
                         advice->log->requests, LEAST_REQUESTS));
}

json_t *verdict_document(const struct scenario *now, const char *size_source, struct error *error)
{
    struct advice advice = {
        .document = json_pack("{snsnsns[]s[]s[]}", "verdict", "headline", "reason", "sections",
                              "settings", "assumptions"),
        .log = trace_summary(now->trace),
    };
    measure_reach(&advice);
    if (advice.lines > 0)
        describe_reach(&advice);
    if (advice.log->requests < LEAST_REQUESTS) {
        judge_without_study(&advice);
        return advice.document;
    }
    if (!study_run(&advice.study, now, error)) {
        json_decref(advice.document);
        return NULL;
    }
    double logged = share((double)advice.log->hits, (double)advice.log->requests);
    double simulated = score_hit_rate(&advice.study.now.score);
    advice.realism = advice.log->hits && logged < simulated ? logged / simulated : 1;
    describe_cache(&advice);
    describe_budgets(&advice);
    describe_sites(&advice);
    name_assumptions(&advice, size_source);
    judge(&advice);
    return advice.document;
}
