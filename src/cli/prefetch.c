#include "base/alloc.h"
#include "cli/command.h"
#include "cli/errand.h"
#include "cli/url_list.h"
#include "daemon/fetch/manual_batches.h"

#include <stdio.h>

struct progress {
    struct errand errand;
    bool as_json;
    json_t *results;
    size_t held_count;
};

static void print_result(const json_t *result)
{
    bool held = json_is_true(json_object_get(result, "held"));
    printf("%-8s  %s  %s", held ? "held" : "not held", json_text_at(result, "url"),
           json_text_at(result, "reason"));
    double status = json_number_at(result, "status");
    if (status > 0 && status != 200)
        printf(" HTTP status %.0f.", status);
    json_t *variant = json_object_get(result, "variant");
    for (void *at = json_object_iter(variant); at; at = json_object_iter_next(variant, at))
        printf(" Varies: held for %s \"%s\".", json_object_iter_key(at),
               json_text_at(variant, json_object_iter_key(at)));
    putchar('\n');
}

/* `known` is the daemon's result, if it came to one. */
static void record(struct progress *progress, json_t *url, json_t *known)
{
    json_t *result = json_pack("{sO sb ss ss}", "url", url, "held", false, "outcome", "unfinished",
                               "reason", "Stopped before it was checked.");
    json_object_update(result, known);
    progress->held_count += json_is_true(json_object_get(result, "held"));
    if (progress->as_json)
        json_array_append(progress->results, result);
    else
        print_result(result);
    json_decref(result);
}

/* Records a result for each URL, unless the daemon did not take the batch. */
static bool run_batch(struct progress *progress, const json_t *urls, size_t *next,
                      struct error *error)
{
    json_t *batch = json_array();
    for (size_t i = *next; i < MIN_OF(json_array_size(urls), *next + MANUAL_MOST_URLS); i++)
        json_array_append(batch, json_array_get(urls, i));
    json_t *results;
    bool done = errand_run(&progress->errand, batch, &results, error);
    for (size_t i = 0; results && i < json_array_size(batch); i++)
        record(progress, json_array_get(urls, (*next)++), json_array_get(results, i));
    json_decref(results);
    json_decref(batch);
    fflush(stdout);
    return done;
}

static enum exit_status prefetch(const struct invocation *invocation, const struct url_list *list)
{
    struct progress progress = {
        .errand = {.settings = &invocation->settings,
                   .now = invocation_option(invocation, "now") != NULL,
                   .told = json_object()},
        .as_json = invocation_option(invocation, "json") != NULL,
        .results = json_array(),
    };
    sigemptyset(&progress.errand.stop_signals);
    sigaddset(&progress.errand.stop_signals, SIGINT);
    sigaddset(&progress.errand.stop_signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &progress.errand.stop_signals, NULL);

    struct error error;
    size_t count = json_array_size(list->urls);
    size_t fault_count = json_array_size(list->faults);
    size_t next = 0;
    bool going = true;
    while (going && next < count)
        going = run_batch(&progress, list->urls, &next, &error);
    if (going || next) {
        while (next < count)
            record(&progress, json_array_get(list->urls, next++), NULL);
        json_t *document = json_pack("{sI sO sO}", "held", (json_int_t)progress.held_count, "urls",
                                     progress.results, "invalid", list->faults);
        if (progress.as_json)
            json_print(document);
        json_decref(document);
        fflush(stdout);
        fprintf(stderr, "Squid holds %zu of %zu", progress.held_count, count);
        if (fault_count)
            fprintf(stderr, "; left out as invalid: %zu", fault_count);
        fputs(".\n", stderr);
    }
    json_decref(progress.results);
    json_decref(progress.errand.told);
    if (!going)
        return command_fail(&error);
    return progress.held_count == count && !fault_count ? EXIT_OK : EXIT_FAILED;
}

static bool gather(const struct invocation *invocation, struct url_list *list, struct error *error)
{
    for (size_t i = 0; i < invocation->operand_count; i++)
        url_list_add(list, span_of(invocation->operands[i]), "command line", 0);
    for (size_t i = 0; i < invocation->option_count; i++)
        if (strcmp(invocation->options[i].option->name, "file") == 0 &&
            !url_list_read(list, invocation->options[i].value, error))
            return false;
    for (size_t i = 0; i < json_array_size(list->faults); i++)
        fprintf(stderr, "inkling: %s\n", json_string_value(json_array_get(list->faults, i)));
    return json_array_size(list->urls) || FAIL(error, "there is no URL to prefetch");
}

static enum exit_status run(const struct invocation *invocation)
{
    if (!invocation->operand_count && !invocation_option(invocation, "file"))
        return invocation_refuse(invocation, "give a URL, or a list with --file");
    struct error error;
    struct url_list list;
    url_list_init(&list);
    enum exit_status status =
        gather(invocation, &list, &error) ? prefetch(invocation, &list) : command_fail(&error);
    url_list_free(&list);
    return status;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"file", "LIST", "also take a URL from each line of LIST; - is standard input", NULL},
    {"now", NULL, "do not wait for idle time", NULL},
    {"json", NULL, "print the results as JSON", NULL},
    {0},
};

const struct command command_prefetch = {
    .name = "prefetch",
    .operands = "[URL...]",
    .summary = "Have Squid fetch URLs, and report which it then holds.",
    .example = "inkling prefetch --now --file lesson.txt",
    .options = options,
    .takes_bad_settings = true,
    .run = run,
};
