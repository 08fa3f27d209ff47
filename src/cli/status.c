#include "base/units.h"
#include "cli/command.h"
#include "cli/paragraph.h"
#include "cli/remote.h"
#include "cli/status_updates.h"
#include "config/counters.h"
#include "daemon/hint.h"
#include "daemon/record/sentences.h"

#include <math.h>
#include <stdio.h>

enum {
    REASONS_SHOWN = 5
};

static double value(const json_t *status, enum counter id)
{
    return json_number_at(status, counter_table[id].path);
}

static struct units_text count(const json_t *status, enum counter id)
{
    return units_words(UNIT_NUMBER, value(status, id));
}

static struct units_text size(const json_t *status, enum counter id)
{
    return units_words(UNIT_SIZE, value(status, id));
}

static struct units_text words_at(enum unit_kind kind, const json_t *status, const char *path)
{
    return units_words(kind, json_number_at(status, path));
}

static struct units_text share(double part, double whole)
{
    return units_words(UNIT_SHARE, whole > 0 ? part / whole : 0);
}

/* The first line says whether inkling works. */
static void print_state(const json_t *status)
{
    const json_t *connection = json_at(status, "connection");
    printf("%s. %s\n\n", json_text_at(status, "headline.title"),
           json_text_at(status, "headline.text"));
    paragraph_print(
        "Daemon", "inkling %s, running for %s.", json_text_at(status, "version"),
        units_words(UNIT_DURATION, 1000 * json_number_at(status, "uptime_seconds")).text);
    if (strcmp(json_text_at(connection, "state"), "unchecked") == 0)
        paragraph_print("Squid", "%s %s", json_text_at(connection, "text"),
                        json_text_at(connection, "fix"));
    paragraph_print("Dry run", "%s", json_text_at(status, "sentences.dry_run"));
    paragraph_print("Uplink", "%s", json_text_at(status, "sentences.uplink"));
    paragraph_print("DNS", "%s", json_text_at(status, "sentences.dns"));
}

static const char *why_unmeasured(const json_t *status)
{
    if (strcmp(json_text_at(status, "experiment.state"), "off") == 0)
        return "It is turned off.";
    if (value(status, COUNT_ASKED) + value(status, COUNT_SKIP_TOUCHED) +
            value(status, COUNT_TIER_TOUCHES) ==
        0)
        return "Nothing has been prefetched, so there is no gain to measure.";
    return "There is too little data to measure the gain.";
}

static void print_experiment(const json_t *status)
{
    const json_t *experiment = json_at(status, "experiment");
    if (!json_is_true(json_at(experiment, "enough"))) {
        paragraph_print("Experiment", "%s", why_unmeasured(status));
        return;
    }
    paragraph_print(
        "Experiment",
        "Compared with a sample of objects that are not prefetched, the hit rate is %.1f points "
        "higher (%.1f to %.1f), "
        "and each request waits %.0f ms less (%.0f to %.0f). These are 95%% confidence intervals.",
        json_number_at(experiment, "gain_points"), json_number_at(experiment, "low_points"),
        json_number_at(experiment, "high_points"), json_number_at(experiment, "wait_saved_ms"),
        json_number_at(experiment, "low_wait_saved_ms"),
        json_number_at(experiment, "high_wait_saved_ms"));
}

static void print_gain(const json_t *summary)
{
    paragraph_print(
        "Requests",
        "%s. Tunnels, which no cache can help, were %s of the requests and %s of the bytes.",
        words_at(UNIT_NUMBER, summary, "replies").text,
        words_at(UNIT_SHARE, summary, "tunnelled_requests").text,
        words_at(UNIT_SHARE, summary, "tunnelled_bytes").text);
    paragraph_print("Hit rate", "%s of all requests. %.1f points of it came from prefetching.",
                    words_at(UNIT_SHARE, summary, "hit_rate").text,
                    json_number_at(summary, "gain_points"));
    if (json_number_at(summary, "saved_ms") > 0)
        paragraph_print("Time saved", "Users waited %s less in all, or %.0f ms for each request.",
                        words_at(UNIT_DURATION, summary, "saved_ms").text,
                        json_number_at(summary, "saved_ms_per_request"));
}

static void print_extra(const json_t *status)
{
    double traffic = json_number_at(status, "summary.extra_traffic");
    double at_origins = json_number_at(status, "summary.extra_origin_requests");
    paragraph_print("Traffic", "%s %s than Squid alone would have downloaded.",
                    units_words(UNIT_SHARE, fabs(traffic)).text, traffic < 0 ? "less" : "more");
    if (json_is_number(json_at(status, "budget.extra_traffic")))
        paragraph_print("",
                        "The budget is %g%% in the long run, plus %s to start with. It does not "
                        "limit what you order with inkling prefetch.",
                        100 * json_number_at(status, "budget.extra_traffic"),
                        words_at(UNIT_SIZE, status, "budget.allowance_bytes").text);
    if (value(status, COUNT_LENT_BYTES) > 0)
        paragraph_print("",
                        "%s of the prefetched data is still expected to be used, and so is not "
                        "charged to the budget yet.",
                        size(status, COUNT_LENT_BYTES).text);
    paragraph_print("Extra work", "Squid served %s more requests, and origins saw %s %s.",
                    words_at(UNIT_SHARE, status, "summary.extra_squid_requests").text,
                    units_words(UNIT_SHARE, fabs(at_origins)).text,
                    at_origins < 0 ? "fewer" : "more");
}

/* A daemon that has not been restarted since an upgrade has no summary. */
static void print_day(const json_t *status)
{
    const json_t *summary = json_at(status, "summary");
    if (!summary)
        return;
    puts("\nIn the last 24 hours");
    paragraph_print("Verdict", "%s. %s", json_text_at(status, "verdict.answer"),
                    json_text_at(status, "verdict.reason"));
    bool answered = json_number_at(summary, "replies") > 0;
    if (answered)
        print_gain(summary);
    print_experiment(status);
    paragraph_print(
        "Prefetches",
        "%s used, %s late, %s unused and %s failed. They downloaded %s, of which users took %s.",
        words_at(UNIT_NUMBER, summary, "used").text, words_at(UNIT_NUMBER, summary, "late").text,
        words_at(UNIT_NUMBER, summary, "unused").text,
        words_at(UNIT_NUMBER, summary, "failed").text,
        words_at(UNIT_SIZE, summary, "prefetched_bytes").text,
        words_at(UNIT_SIZE, summary, "used_bytes").text);
    if (value(status, COUNT_OPEN) > 0)
        paragraph_print("", "In the cache, and not asked for yet: %s.",
                        count(status, COUNT_OPEN).text);
    if (answered)
        print_extra(status);
}

static void print_totals(const json_t *status)
{
    puts("\nSince the first start");
    paragraph_print("Requests", "%s seen.", count(status, COUNT_REQUESTS).text);
    if (value(status, COUNT_EVENTS_DROPPED) > 0)
        paragraph_print("", "Not learned from, because inkling was overloaded: %s.",
                        count(status, COUNT_EVENTS_DROPPED).text);
    if (value(status, COUNT_SQUID_ICAP_SPARED) > 0)
        paragraph_print("", "Squid is too busy for ICAP now, so inkling learns of each request "
                            "only from the log, after its reply.");
    if (value(status, COUNT_REMOVED) > 0)
        paragraph_print("Removed", "Prefetches whose reply was not what a user would have got: %s.",
                        count(status, COUNT_REMOVED).text);
    if (value(status, COUNT_REMOVALS_FAILED) > 0)
        paragraph_print("Not removed",
                        "Objects that Squid kept though inkling asked it to remove them: %s. Run "
                        "sudo inkling connect.",
                        count(status, COUNT_REMOVALS_FAILED).text);
}

static void print_model(const json_t *status)
{
    paragraph_print("Learned",
                    "URLs: %s. Links from one URL to the next: %s. Groups of clients: %s. Memory "
                    "used: %s of %s.",
                    count(status, COUNT_URLS).text, count(status, COUNT_EDGES).text,
                    count(status, COUNT_GROUPS).text, size(status, COUNT_MODEL_BYTES).text,
                    words_at(UNIT_SIZE, status, "model.limit_bytes").text);
    if (value(status, COUNT_TIER_OBJECTS) > 0)
        paragraph_print("Long term",
                        "Popular objects that inkling keeps in the cache: %s (%s, with room for "
                        "%s). Hits on them: %s. Refreshes: %s.",
                        count(status, COUNT_TIER_OBJECTS).text, size(status, COUNT_TIER_BYTES).text,
                        size(status, COUNT_TIER_CAPACITY).text, count(status, COUNT_TIER_HITS).text,
                        count(status, COUNT_TIER_REFRESHES).text);
}

/* The commonest counters of a section. */
static void print_reasons(const json_t *status, const char *title, struct span section)
{
    bool shown[COUNTER_TOTAL] = {0};
    for (size_t line = 0; line < REASONS_SHOWN; line++) {
        enum counter best = COUNTER_TOTAL;
        for (enum counter id = 0; id < COUNTER_TOTAL; id++)
            if (!shown[id] && span_starts(span_of(counter_table[id].path), section) &&
                value(status, id) > (best == COUNTER_TOTAL ? 0 : value(status, best)))
                best = id;
        if (best == COUNTER_TOTAL)
            return;
        shown[best] = true;
        fputs(line ? "" : title, stdout);
        char padded[64];
        snprintf(padded, sizeof padded, "%11s", count(status, best).text);
        paragraph_print(padded, "%s (%s)", hint_reason(best), counter_table[best].path);
    }
}

static void print_squids(const json_t *status)
{
    const char *name;
    json_t *squid;
    json_object_foreach(json_object_get(status, "squids"), name, squid)
    {
        paragraph_print(
            "Squid", "%s: requests %s, hit rate %s, prefetches used %s, extra traffic %s. %s", name,
            count(squid, COUNT_REQUESTS).text,
            share(value(squid, COUNT_HITS), value(squid, COUNT_REPLIES)).text,
            count(squid, COUNT_USED).text,
            share(value(squid, COUNT_EXTRA_BYTES), value(squid, COUNT_ALONE_BYTES)).text,
            json_text_at(squid, "prefetch.reason"));
    }
}

static void print_status(const struct settings *settings, json_t *status)
{
    /* A daemon that has not been restarted since an upgrade sends none. */
    if (!json_at(status, "headline"))
        sentences_add(status);
    print_state(status);
    print_day(status);
    print_totals(status);
    print_model(status);
    print_squids(status);
    status_print_updates(settings, status);
    print_reasons(status, "\nWhy likely URLs were not prefetched\n", SPAN("skipped."));
    print_reasons(status, "\nWhy requests were not learned from\n", SPAN("ignored."));
}

static enum exit_status run(const struct invocation *invocation)
{
    struct error error;
    json_t *status = remote_get(&invocation->settings, "/status", &error);
    if (!status)
        return command_fail(&error);
    if (invocation_option(invocation, "json"))
        json_print(status);
    else
        print_status(&invocation->settings, status);
    json_decref(status);
    return EXIT_OK;
}

static const struct command_option options[] = {
    {"json", NULL, "print every counter, as GET /status does", NULL},
    {0},
};

const struct command command_status = {
    .name = "status",
    .summary = "Show whether inkling works, and what it has gained.",
    .example = "inkling status --json",
    .options = options,
    .run = run,
    .takes_bad_settings = true,
};
