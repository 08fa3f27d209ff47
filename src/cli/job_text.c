#include "cli/job_text.h"

#include "base/units.h"

#include <stdio.h>
#include <time.h>

#define COUNT_AT(document, path) units_words(UNIT_NUMBER, json_number_at(document, path)).text
#define SIZE_AT(document, path) units_words(UNIT_SIZE, json_number_at(document, path)).text

struct time_text job_text_time(const json_t *report, const char *path)
{
    struct time_text out = {"-"};
    time_t time = (time_t)json_number_at(report, path);
    struct tm local;
    if (time && localtime_r(&time, &local))
        strftime(out.text, sizeof out.text, "%a %Y-%m-%d %H:%M", &local);
    return out;
}

static void print_problem(const json_t *problem)
{
    const json_t *examples = json_object_get(problem, "examples");
    double count = json_number_at(problem, "count");
    printf("\n%s URL%s", COUNT_AT(problem, "count"), count == 1 ? "" : "s");
    if (json_number_at(problem, "bytes") > 0)
        printf(" (%s)", SIZE_AT(problem, "bytes"));
    printf(", %s: %s\n", json_text_at(problem, "outcome"), json_text_at(problem, "reason"));
    for (size_t i = 0; i < json_array_size(examples); i++)
        printf("    %s\n", json_string_value(json_array_get(examples, i)));
    if (count > (double)json_array_size(examples))
        puts("    ...");
    if (*json_text_at(problem, "help"))
        printf("  What would help: %s\n", json_text_at(problem, "help"));
}

static void print_variants(const json_t *variants)
{
    for (size_t i = 0; i < json_array_size(variants); i++) {
        const char *name;
        const json_t *value;
        fputs("Some replies vary, and are hits only for clients that send:", stdout);
        json_object_foreach(json_array_get(variants, i), name, value)
        {
            printf(" %s \"%s\"", name, json_string_value(value));
        }
        puts(".");
    }
}

static void print_holdings(const json_t *report)
{
    const char *state = json_text_at(report, "state");
    bool is_over = strcmp(state, "done") == 0 && json_at(report, "kept_until") != json_null();
    printf("Squid %s %s of %s URLs (%s)", is_over ? "held" : "holds", COUNT_AT(report, "held"),
           COUNT_AT(report, "urls"), SIZE_AT(report, "held_bytes"));
    if (json_number_at(report, "pending") > 0)
        printf("; %s are still to be fetched", COUNT_AT(report, "pending"));
    puts(".");
    if (json_number_at(report, "fresh_until") > 0)
        printf("Fresh until %s at least.\n", job_text_time(report, "fresh_until").text);
    if (json_number_at(report, "kept") > 0)
        printf("The long-term tier %s %s of them in Squid until %s.\n", is_over ? "kept" : "keeps",
               COUNT_AT(report, "kept"), job_text_time(report, "kept_until").text);
    else if (json_number_at(report, "held") > 0 && !json_is_number(json_at(report, "kept_until")) &&
             !json_is_true(json_at(report, "dry_run")))
        puts("Other traffic may push them out; --keep prevents that.");
    if (!json_is_true(json_at(report, "dry_run")))
        printf("The job has taken %s of its size limit of %s (--max-size).\n",
               SIZE_AT(report, "spent_bytes"), SIZE_AT(report, "max_size"));
}

void job_text_print(const json_t *report)
{
    print_holdings(report);
    print_variants(json_object_get(report, "variants"));
    if (*json_text_at(report, "waiting"))
        printf("Waiting: %s\n", json_text_at(report, "waiting"));
    if (*json_text_at(report, "late"))
        printf("It will not be done in time. %s\n", json_text_at(report, "late"));
    const json_t *problems = json_object_get(report, "problems");
    for (size_t i = 0; i < json_array_size(problems); i++)
        print_problem(json_array_get(problems, i));
}
