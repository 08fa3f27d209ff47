#include "cli/errand.h"

#include "base/alloc.h"
#include "base/url.h"
#include "cli/probe.h"

#include <stdio.h>
#include <unistd.h>

enum {
    POLL_LEAST_MS = 10,
    POLL_DOUBLINGS = 5,
};

struct errand errand_begin(const struct settings *settings, bool now)
{
    struct errand errand = {.settings = settings, .now = now, .told = json_object()};
    sigemptyset(&errand.stop_signals);
    sigaddset(&errand.stop_signals, SIGINT);
    sigaddset(&errand.stop_signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &errand.stop_signals, NULL);
    return errand;
}

void errand_end(struct errand *errand)
{
    errand_hush(errand);
    json_decref(errand->told);
}

bool errand_pause(const struct errand *errand, unsigned polls, struct error *error)
{
    long wait_ms = (long)POLL_LEAST_MS << MIN_OF(polls, POLL_DOUBLINGS);
    return sigtimedwait(&errand->stop_signals, NULL, &(struct timespec){0, wait_ms * 1000000}) <=
               0 ||
           FAIL(error, "interrupted");
}

void errand_hush(struct errand *errand)
{
    if (errand->shows_progress)
        fputs("\r\033[K", stderr);
    errand->shows_progress = false;
}

void errand_tell(struct errand *errand, const char *waiting, size_t done_count, size_t count)
{
    errand_hush(errand);
    if (*waiting && !json_object_get(errand->told, waiting)) {
        fprintf(stderr, "Waiting: %s Ctrl-C stops; --now does not wait.\n", waiting);
        json_object_set_new(errand->told, waiting, json_null());
    }
    errand->shows_progress = count && isatty(STDERR_FILENO);
    if (errand->shows_progress)
        fprintf(stderr, "%zu of %zu URLs done (%zu%%)", done_count, count,
                100 * done_count / count);
}

/* Polls until the batch is done, and leaves the latest report in `report`. */
static bool follow(struct errand *errand, const char *path, json_t **report, struct error *error)
{
    for (unsigned polls = 0; errand_pause(errand, polls, error); polls++) {
        json_t *latest = remote_call(errand->settings, "GET", path, NULL, error);
        if (!latest)
            return false;
        json_decref(*report);
        *report = latest;
        if (json_is_true(json_object_get(latest, "done")))
            return true;
        errand_tell(errand, json_text_at(latest, "waiting"),
                    errand->done_count + (size_t)json_number_at(latest, "fetched"), errand->count);
    }
    return false;
}

/* Behind a rewriter that sends the daemon to a block page, Squid seems to hold every URL. Asking
 * for one that cannot exist shows it. `known` has the answers so far, by origin. */
static bool holds_anything(const struct settings *settings, const char *url, json_t *known)
{
    struct url parts;
    if (!url_parse(span_of(url), &parts))
        return false;
    const struct span origin = parts.origin;
    if (!json_object_getn(known, origin.data, origin.length)) {
        long status = probe_send_absent(&(struct probe){.port = settings->squid_proxy}, url).status;
        json_object_setn_new(known, origin.data, origin.length, json_boolean(status == 200));
    }
    return json_is_true(json_object_getn(known, origin.data, origin.length));
}

size_t errand_discount_rewritten(const struct settings *settings, const json_t *urls,
                                 json_t *results)
{
    json_t *known = json_object();
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *entry = json_array_get(urls, i);
        json_t *result = json_array_get(results, i);
        const char *url =
            json_is_string(entry) ? json_string_value(entry) : json_text_at(entry, "url");
        if (!json_is_true(json_object_get(result, "held")) || !holds_anything(settings, url, known))
            continue;
        json_object_update_new(
            result,
            json_pack("{sb ss ss}", "held", false, "outcome", "rewritten", "reason",
                      "Squid's url_rewrite_program gives inkling another page in its place."));
        count++;
    }
    json_decref(known);
    return count;
}

bool errand_run(struct errand *errand, json_t *urls, json_t **results, struct error *error)
{
    *results = NULL;
    json_t *request = json_pack("{sO sb}", "urls", urls, "now", errand->now);
    json_t *receipt = remote_call(errand->settings, "POST", errand->purges ? "/purge" : "/prefetch",
                                  request, error);
    json_decref(request);
    if (!receipt)
        return false;
    char path[64];
    snprintf(path, sizeof path, "/prefetch?batch=%.0f", json_number_at(receipt, "batch"));
    json_decref(receipt);

    json_t *report = NULL;
    bool done = follow(errand, path, &report, error);
    /* If this fails, the daemon drops the batch by itself. */
    json_decref(remote_call(errand->settings, "DELETE", path, NULL, &(struct error){0}));
    *results = json_array();
    json_array_extend(*results, json_object_get(report, "results"));
    json_decref(report);
    errand_discount_rewritten(errand->settings, urls, *results);
    errand_hush(errand);
    return done;
}
