#include "base/units.h"
#include "cli/command.h"
#include "cli/remote.h"
#include "config/counters.h"

#include <stdio.h>

static double value(const json_t *status, enum counter id)
{
    return json_number_at(status, counter_table[id].path);
}

static struct units_text size(const json_t *status, enum counter id)
{
    return units_format(UNIT_SIZE, value(status, id));
}

static double percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : 0;
}

/* Lists the counters of a section that are not zero. */
static void print_reasons(const json_t *status, const char *title, const char *section)
{
    bool first = true;
    const char *key;
    json_t *count;
    json_object_foreach(json_object_get(status, section), key, count)
    {
        if (json_number_value(count) > 0) {
            printf("%-*s%.0f %s", first ? 12 : 2, first ? title : ",", json_number_value(count),
                   key);
            first = false;
        }
    }
    if (!first)
        putchar('\n');
}

static void print_gain(const json_t *status)
{
    double replies = value(status, COUNT_REPLIES);
    printf("Hit rate    %.1f%% of %.0f replies, %.1f points of it from prefetching\n",
           percent(value(status, COUNT_HITS), replies), replies,
           percent(value(status, COUNT_USED), replies));
    printf("Time saved  %s\n", units_format(UNIT_DURATION, value(status, COUNT_SAVED_MS)).text);
    printf("Traffic     %s prefetched, %s of it used: %.1f%% extra upstream\n",
           size(status, COUNT_PREFETCH_BYTES).text, size(status, COUNT_USED_BYTES).text,
           percent(value(status, COUNT_EXTRA_BYTES), value(status, COUNT_ALONE_BYTES)));
}

static void print_tier(const json_t *status)
{
    if (value(status, COUNT_TIER_CAPACITY) == 0)
        return;
    printf(
        "Long term   %.0f objects, %s of %s: %.0f hits, %.0f touches, %.0f refreshes, %.0f lost\n",
        value(status, COUNT_TIER_OBJECTS), size(status, COUNT_TIER_BYTES).text,
        size(status, COUNT_TIER_CAPACITY).text, value(status, COUNT_TIER_HITS),
        value(status, COUNT_TIER_TOUCHES), value(status, COUNT_TIER_REFRESHES),
        value(status, COUNT_TIER_LOST));
    double judged = value(status, COUNT_SVM_JUDGED);
    if (judged > 0)
        printf("Classifier  the SVM was right on %.1f%% of %.0f unseen cases, the fixed rule on "
               "%.1f%%\n",
               percent(value(status, COUNT_SVM_RIGHT), judged), judged,
               percent(value(status, COUNT_RULE_RIGHT), judged));
    else
        printf("Classifier  %s\n", value(status, COUNT_SVM_TRAININGS) > 0
                                       ? "the SVM, whose accuracy is not known yet"
                                       : "the fixed rule, until there is history");
}

static const char *text(const json_t *status, const char *path)
{
    const char *found = json_string_value(json_at(status, path));
    return found ? found : "?";
}

static void print_link(const json_t *status)
{
    printf("State       %s\n", text(status, "prefetch.reason"));
    if (value(status, COUNT_UPLINK_UNREADABLE) > 0)
        printf("Link        load unreadable, so link.fallback_rate applies; ");
    else
        printf("Link        users take %s; ",
               units_format(UNIT_RATE, value(status, COUNT_UPLINK_LOAD)).text);
    if (value(status, COUNT_UPLINK_CAPACITY) > 0)
        printf("capacity %s (%s)\n",
               units_format(UNIT_RATE, value(status, COUNT_UPLINK_CAPACITY)).text,
               text(status, "link.capacity_source"));
    else
        printf("capacity unknown\n");
    printf("Idle time   %.0f%% of late, %s ahead; %s prefetched today\n",
           value(status, COUNT_UPLINK_IDLE_PERCENT),
           units_format(UNIT_DURATION, value(status, COUNT_UPLINK_FORECAST_MS)).text,
           size(status, COUNT_UPLINK_TODAY_BYTES).text);
}

static void print_squids(const json_t *status)
{
    const char *name;
    json_t *squid;
    json_object_foreach(json_object_get(status, "squids"), name, squid)
    {
        printf("Squid %s: %.0f requests, %.1f%% hits, %.0f prefetches used, %.1f%% extra upstream. "
               "%s\n",
               name, value(squid, COUNT_REQUESTS),
               percent(value(squid, COUNT_HITS), value(squid, COUNT_REPLIES)),
               value(squid, COUNT_USED),
               percent(value(squid, COUNT_EXTRA_BYTES), value(squid, COUNT_ALONE_BYTES)),
               json_text_at(squid, "prefetch.reason"));
    }
}

static void print_status(const json_t *status)
{
    printf("inkling %s, up %s\n", text(status, "version"),
           units_format(UNIT_DURATION, 1000 * json_number_at(status, "uptime_seconds")).text);
    printf("Requests    %.0f seen, %.0f events dropped\n", value(status, COUNT_REQUESTS),
           value(status, COUNT_EVENTS_DROPPED));
    printf("Model       %.0f groups, %.0f URLs, %.0f edges, %.0f clusters, in %s\n",
           value(status, COUNT_GROUPS), value(status, COUNT_URLS), value(status, COUNT_EDGES),
           value(status, COUNT_CLUSTERS), size(status, COUNT_MODEL_BYTES).text);
    printf("Prefetches  %.0f asked: %.0f used, %.0f late, %.0f unused, %.0f held already, "
           "%.0f failed, %.0f open\n",
           value(status, COUNT_ASKED), value(status, COUNT_USED), value(status, COUNT_LATE),
           value(status, COUNT_UNUSED), value(status, COUNT_HELD), value(status, COUNT_FAILED),
           value(status, COUNT_OPEN));
    print_gain(status);
    print_link(status);
    print_tier(status);
    if (*json_text_at(status, "prefetch.hint"))
        printf("Hint        %s\n", json_text_at(status, "prefetch.hint"));
    if (json_is_true(json_at(status, "dry_run.enabled")))
        printf("Dry run     %.0f asks (%s) left out; users then missed %.0f of them\n",
               value(status, COUNT_SKIP_DRY_RUN), size(status, COUNT_DRY_RUN_BYTES).text,
               value(status, COUNT_DRY_RUN_WANTED));
    if (json_is_string(json_at(status, "fleet.error")))
        printf("Not shared  %s\n", json_string_value(json_at(status, "fleet.error")));
    if (json_is_string(json_at(status, "store.error")))
        printf("Not saved   %s\n", json_string_value(json_at(status, "store.error")));
    print_reasons(status, "Skipped", "skipped");
    print_reasons(status, "Ignored", "ignored");
    print_squids(status);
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
        print_status(status);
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
};
