#include "replay/report.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>

static json_t *whole(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *ratio(uint64_t part, uint64_t total)
{
    return json_real(total ? (double)part / (double)total : 0);
}

static void add_scenario(json_t *row, const struct scenario *scenario)
{
    const struct settings *settings = &scenario->settings;
    json_object_set_new(row, "policy", json_string(policy_name(scenario->policy)));
    json_object_set_new(row, "predictor", json_string(method_name(settings->predict_method)));
    json_object_set_new(row, "cache_bytes",
                        scenario->cache_bytes == CACHE_UNLIMITED ? json_null()
                                                                 : whole(scenario->cache_bytes));
    json_object_set_new(row, "support", whole(settings->model_support));
    json_object_set_new(row, "confidence", json_real(settings->model_confidence));
    json_object_set_new(row, "budget",
                        isinf(settings->budget_extra_traffic)
                            ? json_null()
                            : json_real(settings->budget_extra_traffic));
    if (scenario->link_rate > 0) {
        static const char *const orders[] = {
            [ORDER_AUTO] = "auto", [ORDER_ARRIVAL] = "arrival", [ORDER_PRIORITY] = "priority"};
        json_object_set_new(row, "link",
                            json_string(units_format(UNIT_RATE, scenario->link_rate).text));
        json_object_set_new(row, "idle_seconds", json_real((double)scenario->idle_ms / 1000));
        json_object_set_new(row, "order", json_string(orders[settings->link_order]));
    }
}

json_t *report_run(const struct run *run)
{
    const struct score *score = &run->score;
    const struct score *baseline = &run->baseline;
    const struct {
        const char *key;
        json_t *value;
    } measures[] = {
        {"requests", whole(score->requests)},
        {"hits", whole(score->hits)},
        {"hit_rate", ratio(score->hits, score->requests)},
        {"byte_hit_rate", ratio(score->hit_bytes, score->bytes)},
        {"baseline_hit_rate", ratio(baseline->hits, baseline->requests)},
        {"bandwidth_ratio", ratio(score->upstream_objects, score->requests)},
        {"traffic_ratio", baseline->upstream_bytes
                              ? ratio(score->upstream_bytes, baseline->upstream_bytes)
                              : json_real(1)},
        {"upstream_bytes", whole(score->upstream_bytes)},
        {"asks", whole(score->asks)},
        {"prefetched", whole(score->prefetched)},
        {"prefetched_bytes", whole(score->prefetched_bytes)},
        {"used", whole(score->used)},
        {"late", whole(score->late)},
        {"precision", ratio(score->used, score->prefetched)},
        {"accuracy", ratio(score->predicted_right, score->predicted)},
        {"usefulness", ratio(score->served, score->requests)},
        {"waiting_seconds", ratio(score->waiting_ms, 1000)},
        {"waiting_saved_seconds",
         json_real(((double)baseline->waiting_ms - (double)score->waiting_ms) / 1000)},
        {"squid_request_ratio", ratio(score->requests + score->own_requests, score->requests)},
        {"origin_request_ratio", baseline->upstream_objects
                                     ? ratio(score->upstream_objects, baseline->upstream_objects)
                                     : json_real(1)},
        {"model_bytes", whole(score->most_model_bytes)},
    };
    json_t *row = json_object();
    add_scenario(row, &run->scenario);
    for (size_t i = 0; i < COUNT_OF(measures); i++)
        json_object_set_new(row, measures[i].key, measures[i].value);
    return row;
}

json_t *report_days(const struct run *run)
{
    json_t *days = json_array();
    size_t count = SCORE_DAYS;
    while (count && !run->score.days[count - 1].requests)
        count--;
    for (size_t i = 0; i < count; i++) {
        const struct day_score *day = &run->score.days[i];
        json_array_append_new(days,
                              json_pack("{sososo}", "requests", whole(day->requests), "hit_rate",
                                        ratio(day->hits, day->requests), "baseline_hit_rate",
                                        ratio(run->baseline.days[i].hits, day->requests)));
    }
    return days;
}

/* JSON is UTF-8, and a file's name need not be. */
static json_t *file_name(const char *path)
{
    json_t *name = json_string(path);
    return name ? name : json_text(span_of(path));
}

json_t *report_trace(const struct trace *trace)
{
    const struct trace_summary *summary = trace_summary(trace);
    json_t *left_out = json_object();
    for (enum omission reason = 0; reason < OMISSION_COUNT; reason++) {
        const struct omitted *omitted = &summary->omitted[reason];
        if (omitted->lines)
            json_object_set_new(left_out, omission_key(reason),
                                json_pack("{sosososo}", "lines", whole(omitted->lines), "bytes",
                                          whole(omitted->bytes), "example_file",
                                          file_name(omitted->example_file), "example_line",
                                          whole(omitted->example_line)));
    }
    return json_pack("{ss?sososososososo}", "format", summary->format, "lines",
                     whole(summary->lines), "requests", whole(summary->requests), "bytes",
                     whole(summary->bytes), "urls", whole(summary->urls), "clients",
                     whole(summary->clients), "span_seconds",
                     ratio((uint64_t)summary->span_ms, 1000), "left_out", left_out);
}

void report_print_trace(FILE *out, const struct trace *trace)
{
    const struct trace_summary *summary = trace_summary(trace);
    fprintf(out, "Read %" PRIu64 " lines and kept %" PRIu64 " requests: %u URLs, %u clients, %s.\n",
            summary->lines, summary->requests, summary->urls, summary->clients,
            units_format(UNIT_SIZE, (double)summary->bytes).text);
    for (enum omission reason = 0; reason < OMISSION_COUNT; reason++) {
        const struct omitted *omitted = &summary->omitted[reason];
        if (omitted->lines)
            fprintf(out, "%9" PRIu64 " left out: %s (such as %s:%" PRIu64 ")\n", omitted->lines,
                    omission_phrase(reason), omitted->example_file, omitted->example_line);
    }
    if (summary->skipped_files)
        fprintf(out, "%9u files passed over: no access logs (such as %s)\n", summary->skipped_files,
                summary->skipped_example);
}

void report_print_csv(FILE *out, const json_t *runs)
{
    const char *key;
    json_t *value;
    const char *separator = "";
    json_object_foreach(json_array_get(runs, 0), key, value)
    {
        fprintf(out, "%s%s", separator, key);
        separator = ",";
    }
    for (size_t i = 0; i < json_array_size(runs); i++) {
        separator = "\n";
        json_object_foreach(json_array_get(runs, i), key, value)
        {
            fputs(separator, out);
            if (json_is_string(value))
                fputs(json_string_value(value), out);
            else if (json_is_integer(value))
                fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
            else if (json_is_real(value))
                fprintf(out, "%.9g", json_real_value(value));
            separator = ",";
        }
    }
    fputc('\n', out);
}

enum look {
    AS_TEXT,
    AS_WHOLE,
    AS_PERCENT,
    AS_RATIO,
    AS_SIZE,
    AS_SHARE,
    AS_SECONDS
};

static const struct column {
    const char *key;
    const char *title;
    enum look look;
    bool optional;      /* shown only if the runs differ in it */
    const char *legend; /* NULL where the title says it all */
} columns[] = {
    {"policy", "policy", AS_TEXT, false, NULL},
    {"predictor", "predictor", AS_TEXT, false, NULL},
    {"cache_bytes", "cache", AS_SIZE, false, NULL},
    {"support", "support", AS_WHOLE, true, NULL},
    {"confidence", "confidence", AS_SHARE, true, NULL},
    {"budget", "budget", AS_SHARE, false, "the extra upstream traffic that was allowed"},
    {"link", "link", AS_TEXT, true, NULL},
    {"idle_seconds", "idle", AS_SECONDS, true, NULL},
    {"order", "order", AS_TEXT, true, NULL},
    {"baseline_hit_rate", "baseline", AS_PERCENT, false,
     "the hit rate of the same cache with no prefetching"},
    {"hit_rate", "hits", AS_PERCENT, false, "the share of requests served from the cache"},
    {"byte_hit_rate", "byte hits", AS_PERCENT, false, "the same, by bytes"},
    {"traffic_ratio", "traffic", AS_RATIO, false, "upstream bytes, against the baseline"},
    {"origin_request_ratio", "origins", AS_RATIO, false,
     "requests that origins see, against the baseline"},
    {"squid_request_ratio", "Squid", AS_RATIO, false,
     "requests that Squid serves, against the baseline"},
    {"bandwidth_ratio", "bandwidth", AS_RATIO, false, "objects fetched upstream for each request"},
    {"precision", "precision", AS_PERCENT, false, "the share of prefetches that served a hit"},
    {"accuracy", "accuracy", AS_PERCENT, false,
     "the share of predicted objects that were then requested"},
    {"usefulness", "useful", AS_PERCENT, false, "the share of requests that a prefetch served"},
    {"late", "late", AS_WHOLE, false, "requests that came while their prefetch was under way"},
    {"asks", "asks", AS_WHOLE, false, "all that was asked of Squid, fetched or not"},
    {"waiting_saved_seconds", "saved", AS_SECONDS, false,
     "how much less all users together waited than in the baseline"},
};

static struct units_text cell(const struct column *column, const json_t *run)
{
    const json_t *value = json_object_get(run, column->key);
    double number = json_number_value(value);
    struct units_text out;
    if (json_is_null(value) || column->look == AS_TEXT)
        snprintf(out.text, sizeof out.text, "%s",
                 json_is_string(value) ? json_string_value(value) : "unlimited");
    else if (column->look == AS_SIZE || column->look == AS_SHARE)
        out = units_format(column->look == AS_SIZE ? UNIT_SIZE : UNIT_SHARE, number);
    else if (column->look == AS_PERCENT)
        snprintf(out.text, sizeof out.text, "%.2f%%", 100 * number);
    else if (column->look == AS_RATIO)
        snprintf(out.text, sizeof out.text, "%.3f", number);
    else
        snprintf(out.text, sizeof out.text, "%.0f%s", number,
                 column->look == AS_SECONDS ? "s" : "");
    return out;
}

/* 0 if the column is left out. */
static int width_of(const struct column *column, const json_t *runs)
{
    size_t width = strlen(column->title);
    bool differs = false;
    for (size_t i = 0; i < json_array_size(runs); i++) {
        width = MAX_OF(width, strlen(cell(column, json_array_get(runs, i)).text));
        const json_t *value = json_object_get(json_array_get(runs, i), column->key);
        differs |=
            value && !json_equal(value, json_object_get(json_array_get(runs, 0), column->key));
    }
    return column->optional && !differs ? 0 : (int)width;
}

void report_print_table(FILE *out, const json_t *runs)
{
    int widths[COUNT_OF(columns)];
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        widths[i] = width_of(&columns[i], runs) * (columns[i].look == AS_TEXT ? -1 : 1);
    for (size_t row = 0; row <= json_array_size(runs); row++) {
        for (size_t i = 0; i < COUNT_OF(columns); i++)
            if (widths[i])
                fprintf(out, "%s%*s", i ? "  " : "", widths[i],
                        row ? cell(&columns[i], json_array_get(runs, row - 1)).text
                            : columns[i].title);
        fputc('\n', out);
    }
}

void report_print_legend(FILE *out)
{
    fputc('\n', out);
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        if (columns[i].legend)
            fprintf(out, "%-10s %s\n", columns[i].title, columns[i].legend);
}
