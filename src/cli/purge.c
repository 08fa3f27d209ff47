#include "cli/errand.h"
#include "cli/url_list.h"
#include "daemon/fetch/manual_batches.h"

#include <stdio.h>

/* Adds a result for each URL that the daemon came to. */
static bool purge_all(const struct invocation *invocation, const struct url_list *list,
                      json_t *results, struct error *error)
{
    struct errand errand = errand_begin(&invocation->settings, true);
    errand.purges = true;
    errand.count = json_array_size(list->urls);
    bool going = true;
    for (; going && errand.done_count < errand.count; errand.done_count += MANUAL_MOST_URLS) {
        json_t *batch = url_list_entries(list, errand.done_count, MANUAL_MOST_URLS);
        json_t *known;
        going = errand_run(&errand, batch, &known, error);
        for (size_t i = 0; i < json_array_size(known); i++) {
            json_t *result = json_array_get(known, i);
            json_object_del(result, "held");
            if (json_object_set(result, "url", json_array_get(list->urls, errand.done_count + i)) ==
                0)
                json_array_append(results, result);
        }
        json_decref(known);
        json_decref(batch);
    }
    errand_end(&errand);
    return going;
}

/* True if Squid has none of them any more. */
static bool tell(const struct invocation *invocation, const struct url_list *list, json_t *results)
{
    bool as_json = invocation_option(invocation, "json");
    bool all_gone = true;
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        const char *outcome = json_text_at(result, "outcome");
        bool gone = strcmp(outcome, "removed") == 0 || strcmp(outcome, "absent") == 0;
        all_gone &= gone;
        if (!as_json)
            printf("%-7s  %s  %s\n", gone ? outcome : "failed", json_text_at(result, "url"),
                   json_text_at(result, "reason"));
    }
    json_t *document = json_pack("{sO sO}", "urls", results, "invalid", list->faults);
    if (as_json)
        json_print(document);
    json_decref(document);
    fflush(stdout);
    return all_gone;
}

static enum exit_status run(const struct invocation *invocation)
{
    if (!invocation->operand_count && !invocation_option(invocation, "file"))
        return invocation_refuse(invocation, "give a URL, or a list with --file");
    struct error error;
    struct url_list list;
    json_t *results = json_array();
    bool finished = url_list_gather(&list, invocation, true, &error) &&
                    purge_all(invocation, &list, results, &error);
    bool worked = json_array_size(results) && tell(invocation, &list, results) &&
                  !json_array_size(list.faults);
    json_decref(results);
    url_list_free(&list);
    return !finished ? command_fail(&error) : worked ? EXIT_OK : EXIT_FAILED;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"file", "LIST", "also take the URLs in LIST, as prefetch does; - is standard input", NULL},
    {"json", NULL, "print the results as JSON", NULL},
    {0},
};

const struct command command_purge = {
    .name = "purge",
    .operands = "[URL...]",
    .summary = "Remove objects from Squid, with their variants, and say whether that worked.",
    .example = "inkling purge http://example.com/wrong.pdf",
    .options = options,
    .takes_bad_settings = true,
    .run = run,
};
