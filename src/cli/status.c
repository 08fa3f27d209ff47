#include "base/units.h"
#include "cli/command.h"
#include "cli/remote.h"
#include "cli/status_updates.h"
#include "config/counters.h"
#include "daemon/hint.h"

#include <math.h>
#include <stdio.h>

enum {
    REASONS_SHOWN = 5
};

/* Begins a line under the one before. */
#define MORE "            "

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

static void print_connection(const json_t *connection)
{
    const char *state = json_text_at(connection, "state");
    const char *name = json_text_at(connection, "squid");
    if (!*state || strcmp(state, "connected") == 0)
        return;
    printf("Squid       %s%s%s\n", name, *name ? ": " : "", json_text_at(connection, "text"));
    const json_t *problems = json_at(connection, "problems");
    for (size_t i = 0; i < json_array_size(problems); i++)
        printf(MORE "%s\n" MORE "%s\n", json_text_at(json_array_get(problems, i), "text"),
               json_text_at(json_array_get(problems, i), "fix"));
    if (*json_text_at(connection, "fix"))
        printf(MORE "%s\n", json_text_at(connection, "fix"));
    if (*json_text_at(connection, "effect"))
        printf(MORE "%s\n", json_text_at(connection, "effect"));
}

static void print_state(const json_t *status)
{
    const char *hint = json_text_at(status, "prefetch.hint");
    printf("State       %s\n", json_text_at(status, "prefetch.reason"));
    print_connection(json_at(status, "connection"));
    if (*hint)
        printf("Hint        %s\n", hint);
    if (json_is_string(json_at(status, "fleet.error")))
        printf("Not shared  %s\n", json_text_at(status, "fleet.error"));
    if (json_is_string(json_at(status, "store.error")))
        printf("Not saved   %s\n", json_text_at(status, "store.error"));
    if (json_is_true(json_at(status, "dry_run.enabled")))
        printf(
            "Dry run     %s prefetches (%s) were left out, and users then missed %s of them.\n" MORE
            "They would have added about %.1f points to the hit rate. In a full cache it would "
            "be\n" MORE "less, most of all under GDSF, since prefetches push other objects out.\n",
            count(status, COUNT_SKIP_DRY_RUN).text, size(status, COUNT_DRY_RUN_BYTES).text,
            count(status, COUNT_DRY_RUN_WANTED).text,
            100 * value(status, COUNT_DRY_RUN_WANTED) / fmax(value(status, COUNT_REPLIES), 1));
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
        printf("Experiment  %s\n", why_unmeasured(status));
        return;
    }
    printf("Experiment  Against objects that were left out, the gain is %.1f points (%.1f to "
           "%.1f),\n" MORE
           "and each request waits %.0f ms less (%.0f to %.0f). The ranges are 95%% sure.\n",
           json_number_at(experiment, "gain_points"), json_number_at(experiment, "low_points"),
           json_number_at(experiment, "high_points"), json_number_at(experiment, "wait_saved_ms"),
           json_number_at(experiment, "low_wait_saved_ms"),
           json_number_at(experiment, "high_wait_saved_ms"));
}

static void print_gain(const json_t *summary)
{
    printf("Answered    %s requests. Tunnels, which no cache can help, were %s of them\n" MORE
           "and %s of the bytes.\n",
           words_at(UNIT_NUMBER, summary, "replies").text,
           words_at(UNIT_SHARE, summary, "tunnelled_requests").text,
           words_at(UNIT_SHARE, summary, "tunnelled_bytes").text);
    printf("Hit rate    %s. By inkling's own count, %.1f points of it came from prefetching.\n",
           words_at(UNIT_SHARE, summary, "hit_rate").text, json_number_at(summary, "gain_points"));
    if (json_number_at(summary, "saved_ms") > 0)
        printf("Time saved  %s in all, or %.0f ms for each request.\n",
               words_at(UNIT_DURATION, summary, "saved_ms").text,
               json_number_at(summary, "saved_ms_per_request"));
}

static void print_extra(const json_t *status)
{
    double traffic = json_number_at(status, "summary.extra_traffic");
    double at_origins = json_number_at(status, "summary.extra_origin_requests");
    printf("Traffic     %s %s than Squid alone would have fetched.\n",
           units_words(UNIT_SHARE, fabs(traffic)).text, traffic < 0 ? "less" : "more");
    if (json_is_number(json_at(status, "budget.extra_traffic")))
        printf(MORE "The budget is %g%%, besides %s to start with.\n",
               100 * json_number_at(status, "budget.extra_traffic"),
               words_at(UNIT_SIZE, status, "budget.allowance_bytes").text);
    if (value(status, COUNT_LENT_BYTES) > 0)
        printf(MORE "%s are fetched ahead of it, for users who are expected to take them.\n",
               size(status, COUNT_LENT_BYTES).text);
    printf("Extra work  Squid served %s more requests, and origins saw %s %s.\n",
           words_at(UNIT_SHARE, status, "summary.extra_squid_requests").text,
           units_words(UNIT_SHARE, fabs(at_origins)).text, at_origins < 0 ? "fewer" : "more");
}

/* A daemon that has not been restarted since an upgrade has no summary. */
static void print_day(const json_t *status)
{
    const json_t *summary = json_at(status, "summary");
    if (!summary)
        return;
    printf("\nIn the last day\nVerdict     %s. %s\n", json_text_at(status, "verdict.answer"),
           json_text_at(status, "verdict.reason"));
    bool answered = json_number_at(summary, "replies") > 0;
    if (answered)
        print_gain(summary);
    print_experiment(status);
    printf("Prefetches  %s used, %s late, %s unused and %s failed. Of their %s, users took %s.\n",
           words_at(UNIT_NUMBER, summary, "used").text, words_at(UNIT_NUMBER, summary, "late").text,
           words_at(UNIT_NUMBER, summary, "unused").text,
           words_at(UNIT_NUMBER, summary, "failed").text,
           words_at(UNIT_SIZE, summary, "prefetched_bytes").text,
           words_at(UNIT_SIZE, summary, "used_bytes").text);
    if (value(status, COUNT_OPEN) > 0)
        printf(MORE "%s more can still be used.\n", count(status, COUNT_OPEN).text);
    if (answered)
        print_extra(status);
}

static void print_requests(const json_t *status)
{
    printf("\nIn all\nRequests    %s seen", count(status, COUNT_REQUESTS).text);
    if (value(status, COUNT_EVENTS_DROPPED) > 0)
        printf(", and %s events dropped for lack of time",
               count(status, COUNT_EVENTS_DROPPED).text);
    puts(".");
    if (value(status, COUNT_SQUID_ICAP_SPARED) > 0)
        puts(MORE "Squid is too busy for ICAP, so they come by the feed, which is later.");
}

static void print_link(const json_t *status)
{
    if (value(status, COUNT_UPLINK_UNREADABLE) > 0)
        printf("Uplink      With the load unreadable, link.fallback_rate applies. ");
    else if (value(status, COUNT_UPLINK_LOAD) > 0)
        printf("Uplink      Users are taking %s. ",
               units_words(UNIT_RATE, value(status, COUNT_UPLINK_LOAD)).text);
    else
        printf("Uplink      Users are not using it now. ");
    if (value(status, COUNT_UPLINK_CAPACITY) > 0)
        printf("Its capacity is %s at %s.\n", json_text_at(status, "link.capacity_source"),
               units_words(UNIT_RATE, value(status, COUNT_UPLINK_CAPACITY)).text);
    else
        puts("No queue has shown its limit lately.");
    printf(MORE "It had room for prefetches %.0f%% of the time in the last minutes.\n",
           value(status, COUNT_UPLINK_IDLE_PERCENT));
    if (value(status, COUNT_UPLINK_TODAY_BYTES) > 0)
        printf(MORE "They have taken %s since midnight.\n",
               size(status, COUNT_UPLINK_TODAY_BYTES).text);
}

static void print_model(const json_t *status)
{
    printf(
        "Model       URLs: %s. Steps between them: %s. Clusters: %s. Groups of clients: %s.\n" MORE
        "It takes %s of memory, and may take %s.\n",
        count(status, COUNT_URLS).text, count(status, COUNT_EDGES).text,
        count(status, COUNT_CLUSTERS).text, count(status, COUNT_GROUPS).text,
        size(status, COUNT_MODEL_BYTES).text,
        words_at(UNIT_SIZE, status, "model.limit_bytes").text);
    if (value(status, COUNT_TIER_OBJECTS) <= 0)
        return;
    bool over = value(status, COUNT_TIER_BYTES) > value(status, COUNT_TIER_CAPACITY);
    printf("Long term   %s popular objects are kept in the cache. They take %s, %s %s.\n" MORE
           "They had %s hits, for %s touches and %s refreshes; %s were lost.\n",
           count(status, COUNT_TIER_OBJECTS).text, size(status, COUNT_TIER_BYTES).text,
           over ? "and are being cut to" : "and may take", size(status, COUNT_TIER_CAPACITY).text,
           count(status, COUNT_TIER_HITS).text, count(status, COUNT_TIER_TOUCHES).text,
           count(status, COUNT_TIER_REFRESHES).text, count(status, COUNT_TIER_LOST).text);
    double judged = value(status, COUNT_SVM_JUDGED);
    if (judged > 0)
        printf(MORE "The trained classifier chose rightly in %s of cases, the fixed rule in %s.\n",
               share(value(status, COUNT_SVM_RIGHT), judged).text,
               share(value(status, COUNT_RULE_RIGHT), judged).text);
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
        printf("%s%11s %s: %s\n", line ? "" : title, count(status, best).text,
               counter_table[best].path + section.length, hint_reason(best));
    }
}

static void print_squids(const json_t *status)
{
    const char *name;
    json_t *squid;
    json_object_foreach(json_object_get(status, "squids"), name, squid)
    {
        printf("Squid %s: %s requests, %s hits, %s prefetches used, %s extra upstream. %s\n", name,
               count(squid, COUNT_REQUESTS).text,
               share(value(squid, COUNT_HITS), value(squid, COUNT_REPLIES)).text,
               count(squid, COUNT_USED).text,
               share(value(squid, COUNT_EXTRA_BYTES), value(squid, COUNT_ALONE_BYTES)).text,
               json_text_at(squid, "prefetch.reason"));
    }
}

static void print_status(const struct settings *settings, const json_t *status)
{
    printf("inkling %s has run for %s.\n", json_text_at(status, "version"),
           units_words(UNIT_DURATION, 1000 * json_number_at(status, "uptime_seconds")).text);
    print_state(status);
    print_link(status);
    print_day(status);
    print_requests(status);
    print_model(status);
    print_squids(status);
    status_print_updates(settings, status);
    print_reasons(status, "\nSkipped: why a likely URL was not prefetched\n", SPAN("skipped."));
    print_reasons(status, "\nIgnored: why a request taught nothing\n", SPAN("ignored."));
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
    .summary = "Show what the running daemon has learned and gained.",
    .example = "inkling status --json",
    .options = options,
    .run = run,
    .takes_bad_settings = true,
};
