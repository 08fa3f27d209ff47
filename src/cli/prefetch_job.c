#include "cli/prefetch_job.h"

#include "base/json_text.h"
#include "base/units.h"
#include "cli/job_text.h"
#include "cli/remote_job.h"
#include "daemon/fetch/manual_outcome.h"
#include "daemon/jobs/order.h"
#include "wire/typed/typed_time.h"

#include <stdio.h>

enum {
    NAME_MOST_BYTES = 60
};

/* That of the last list. Without one, the daemon takes the first URL. */
static json_t *name_of(const struct invocation *invocation)
{
    const char *path = invocation_option(invocation, "file");
    if (!path || strcmp(path, "-") == 0)
        return json_string("");
    struct span name = span_first(span_of(basename(path)), NAME_MOST_BYTES);
    json_t *as_written = json_stringn(name.data, name.length);
    return as_written ? as_written : json_text(name);
}

static void copy_option(const struct invocation *invocation, const char *name, json_t *order,
                        const char *key)
{
    const char *value = invocation_option(invocation, name);
    if (value)
        json_object_set_new(order, key, json_text(span_of(value)));
}

bool prefetch_job_order(const struct invocation *invocation, json_t **order, struct error *error)
{
    const char *by = invocation_option(invocation, "by");
    bool follows = invocation_option(invocation, "follow");
    bool is_dry = invocation_option(invocation, "dry-run");
    time_t now = time(NULL);
    time_t by_s = 0;
    *order = NULL;
    if (invocation_option(invocation, "rendition") && !follows)
        return FAIL(error, "--rendition needs --follow");
    if (by && !typed_time_read(span_of(by), now, &by_s))
        return FAIL(error, "--by needs a time such as 09:00, \"Monday 09:00\" or \"2030-01-31 "
                           "09:00\", or a duration such as 8h");
    if (by && by_s <= now)
        return FAIL(error, "the time after --by has passed");
    if (!by && !follows && !is_dry && !invocation_option(invocation, "keep") &&
        !invocation_option(invocation, "max-size"))
        return true;
    *order = json_pack("{so sb sb sb so}", "name", name_of(invocation), "follow", follows, "now",
                       invocation_option(invocation, "now") != NULL, "dry_run", is_dry, "by",
                       by ? json_integer(by_s) : json_null());
    copy_option(invocation, "keep", *order, "keep");
    copy_option(invocation, "max-size", *order, "max_size");
    copy_option(invocation, "rendition", *order, "rendition");
    if (job_order_read(*order, &(struct job_order){0}, error))
        return true;
    json_decref(*order);
    return false;
}

static void print_json(const json_t *report, const json_t *results, const struct url_list *list)
{
    json_t *document =
        json_pack("{sI sO* sO sO*}", "held", (json_int_t)json_number_at(report, "held"), "urls",
                  results, "invalid", list->faults, "job", report);
    json_print(document);
    json_decref(document);
}

static void print_receipt(const json_t *report)
{
    double id = json_number_at(report, "id");
    printf("Job %.0f is to be ready by %s, within a size limit of %s (--max-size).\n", id,
           job_text_time(report, "by").text,
           units_words(UNIT_SIZE, json_number_at(report, "max_size")).text);
    if (*json_text_at(report, "waiting"))
        printf("Waiting: %s\n", json_text_at(report, "waiting"));
    printf("For its progress and its report: inkling jobs %.0f\n", id);
}

/* The command does not stay for the report, which would name them. */
static bool tell_tunnelled(const struct url_list *list)
{
    const char *url;
    const json_t *entry;
    bool has_any = false;
    json_object_foreach(list->entries, url, entry)
    {
        if (!json_is_true(json_object_get(entry, "tunnelled")))
            continue;
        fprintf(stderr, "inkling: %s is left out. %s\n", url,
                manual_outcome_info(MANUAL_TUNNELLED).reason);
        has_any = true;
    }
    return has_any;
}

static void print_plan(const json_t *results, bool follows)
{
    size_t unseen = 0;
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        double bytes = json_number_at(result, "bytes");
        printf("%-12s  %9s  %s\n", json_text_at(result, "outcome"),
               bytes > 0 ? units_words(UNIT_SIZE, bytes).text : "", json_text_at(result, "url"));
        unseen += strcmp(json_text_at(result, "outcome"), "would_fetch") == 0;
    }
    printf("Nothing was fetched.%s\n",
           follows && unseen ? " What Squid does not hold may lead to more URLs." : "");
}

/* Without a daemon, all that is known is how the URLs are spelled. */
static enum exit_status list_alone(const struct invocation *invocation, const struct url_list *list,
                                   const struct error *error)
{
    json_t *results = json_array();
    for (size_t i = 0; i < json_array_size(list->urls); i++) {
        json_t *url = json_array_get(list->urls, i);
        double size =
            json_number_at(json_object_get(list->entries, json_string_value(url)), "size");
        json_array_append_new(results,
                              json_pack("{sO sb ss sI}", "url", url, "held", false, "outcome",
                                        "would_fetch", "bytes", (json_int_t)size));
    }
    fprintf(stderr, "inkling: Squid and the rules were not consulted: %s\n", error->text);
    if (invocation_option(invocation, "json"))
        print_json(NULL, results, list);
    else
        print_plan(results, invocation_option(invocation, "follow"));
    json_decref(results);
    return json_array_size(list->faults) ? EXIT_FAILED : EXIT_OK;
}

/* True if every URL is as the operator wants it. */
static bool tell_results(const struct invocation *invocation, json_t *report, json_t *results,
                         const struct url_list *list)
{
    size_t rewritten = errand_discount_rewritten(&invocation->settings, results, results);
    json_object_set_new(
        report, "held",
        json_integer((json_int_t)json_number_at(report, "held") - (json_int_t)rewritten));
    if (invocation_option(invocation, "json")) {
        print_json(report, results, list);
    } else {
        if (invocation_option(invocation, "dry-run"))
            print_plan(results, invocation_option(invocation, "follow"));
        job_text_print(report);
        if (rewritten)
            printf("\nFor %zu URLs, Squid's url_rewrite_program gives inkling another page.\n",
                   rewritten);
    }
    return !rewritten && !json_array_size(json_object_get(report, "problems"));
}

static enum exit_status attend(const struct invocation *invocation, json_t **report,
                               const struct url_list *list)
{
    const struct settings *settings = &invocation->settings;
    struct error error;
    struct error later_error;
    struct errand errand = errand_begin(settings, false);
    bool finished = remote_job_await(&errand, report, &error);
    errand_end(&errand);
    uint64_t id = (uint64_t)json_number_at(*report, "id");
    json_t *results =
        id ? remote_job_results(settings, id, finished ? &error : &later_error) : NULL;
    bool is_whole = results && tell_results(invocation, *report, results, list);
    json_decref(results);
    if (id && (!finished || !json_is_number(json_at(*report, "kept_until"))))
        json_decref(remote_job_call(settings, "DELETE", id, &later_error));
    fflush(stdout);
    if (!finished || !results)
        return command_fail(&error);
    return is_whole && !json_array_size(list->faults) ? EXIT_OK : EXIT_FAILED;
}

enum exit_status prefetch_job_run(const struct invocation *invocation, const json_t *order,
                                  const struct url_list *list)
{
    struct error error;
    bool is_dry = invocation_option(invocation, "dry-run");
    json_t *report = remote_job_submit(&invocation->settings, order, list, &error);
    if (!report)
        return is_dry ? list_alone(invocation, list, &error) : command_fail(&error);
    enum exit_status status = json_array_size(list->faults) ? EXIT_FAILED : EXIT_OK;
    if (is_dry || !invocation_option(invocation, "by")) {
        status = attend(invocation, &report, list);
    } else {
        if (invocation_option(invocation, "json"))
            print_json(report, NULL, list);
        else
            print_receipt(report);
        fflush(stdout);
        if (tell_tunnelled(list))
            status = EXIT_FAILED;
        if (*json_text_at(report, "late"))
            fprintf(stderr, "inkling: it will not be done in time. %s\n",
                    json_text_at(report, "late"));
    }
    json_decref(report);
    return status;
}
