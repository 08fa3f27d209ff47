#include "cli/command.h"
#include "cli/errand.h"
#include "cli/prefetch_job.h"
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
static bool run_batch(struct progress *progress, const struct url_list *list, size_t *next,
                      struct error *error)
{
    json_t *batch = url_list_entries(list, *next, MANUAL_MOST_URLS);
    progress->errand.done_count = *next;
    json_t *results;
    bool done = errand_run(&progress->errand, batch, &results, error);
    for (size_t i = 0; results && i < json_array_size(batch); i++)
        record(progress, json_array_get(list->urls, (*next)++), json_array_get(results, i));
    json_decref(results);
    json_decref(batch);
    fflush(stdout);
    return done;
}

static enum exit_status prefetch(const struct invocation *invocation, const struct url_list *list)
{
    struct progress progress = {
        .errand = errand_begin(&invocation->settings, invocation_option(invocation, "now") != NULL),
        .as_json = invocation_option(invocation, "json") != NULL,
        .results = json_array(),
    };
    struct error error;
    size_t count = progress.errand.count = json_array_size(list->urls);
    size_t fault_count = json_array_size(list->faults);
    size_t next = 0;
    bool going = true;
    while (going && next < count)
        going = run_batch(&progress, list, &next, &error);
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
    errand_end(&progress.errand);
    if (!going)
        return command_fail(&error);
    return progress.held_count == count && !fault_count ? EXIT_OK : EXIT_FAILED;
}

static enum exit_status run(const struct invocation *invocation)
{
    if (!invocation->operand_count && !invocation_option(invocation, "file"))
        return invocation_refuse(invocation, "give a URL, or a list with --file");
    struct error error;
    json_t *order;
    if (!prefetch_job_order(invocation, &order, &error))
        return invocation_refuse(invocation, "%s", error.text);
    struct url_list list;
    bool gathered = url_list_gather(&list, invocation, order != NULL, &error);
    if (gathered && !invocation_option(invocation, "dry-run"))
        url_list_mark_tunnelled(&list, &invocation->settings);
    enum exit_status status = !gathered ? command_fail(&error)
                              : order   ? prefetch_job_run(invocation, order, &list)
                                        : prefetch(invocation, &list);
    json_decref(order);
    url_list_free(&list);
    return status;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"file", "LIST",
     "also take the URLs in LIST: lines, CSV or apt-get --print-uris; - is standard input", NULL},
    {"follow", NULL, "also fetch what redirects, pages, playlists and sitemaps lead to", NULL},
    {"rendition", "WHICH",
     "of a video: highest (the default), lowest, all, or at most 720p, 2Mbit...", NULL},
    {"max-size", "SIZE", "fetch no more than this in all; by default the size of Squid's cache",
     NULL},
    {"by", "TIME", "leave it to the daemon, to be ready by 09:00, \"Mon 09:00\", 8h...", NULL},
    {"keep", "DURATION", "keep it in Squid, and fresh, for this long after --by or from now", NULL},
    {"dry-run", NULL, "list what is known without fetching anything", NULL},
    {"now", NULL, "do not wait for idle time", NULL},
    {"json", NULL, "print the results as JSON", NULL},
    {0},
};

const struct command command_prefetch = {
    .name = "prefetch",
    .operands = "[URL...]",
    .summary = "Have Squid fetch URLs, and report which it then holds.",
    .example = "inkling prefetch --follow --by 09:00 --keep 3h --file lesson.csv",
    .options = options,
    .takes_bad_settings = true,
    .run = run,
};
