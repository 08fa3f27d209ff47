#include "cli/errand.h"

#include "base/alloc.h"
#include "base/url.h"
#include "cli/probe.h"

#include <stdio.h>

enum {
    POLL_LEAST_MS = 10,
    POLL_MOST_MS = 320,
};

/* Polls until the batch is done, and leaves the latest report in `report`. */
static bool follow(const struct errand *errand, const char *path, json_t **report,
                   struct error *error)
{
    for (long wait_ms = POLL_LEAST_MS;; wait_ms = MIN_OF(2 * wait_ms, POLL_MOST_MS)) {
        if (sigtimedwait(&errand->stop_signals, NULL, &(struct timespec){0, wait_ms * 1000000}) > 0)
            return FAIL(error, "interrupted");
        json_t *latest = remote_call(errand->settings, "GET", path, NULL, error);
        if (!latest)
            return false;
        json_decref(*report);
        *report = latest;
        if (json_is_true(json_object_get(latest, "done")))
            return true;
        const char *waiting = json_text_at(latest, "waiting");
        if (*waiting && !json_object_get(errand->told, waiting)) {
            fprintf(stderr, "Waiting: %s Ctrl-C stops; --now does not wait.\n", waiting);
            json_object_set_new(errand->told, waiting, json_null());
        }
    }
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

static void discount_rewritten(const struct settings *settings, const json_t *urls, json_t *results)
{
    json_t *known = json_object();
    for (size_t i = 0; i < json_array_size(results); i++)
        if (json_is_true(json_object_get(json_array_get(results, i), "held")) &&
            holds_anything(settings, json_string_value(json_array_get(urls, i)), known))
            json_array_set_new(
                results, i,
                json_pack("{sb ss ss}", "held", false, "outcome", "rewritten", "reason",
                          "Squid's url_rewrite_program gives inkling another page in its place."));
    json_decref(known);
}

bool errand_run(const struct errand *errand, json_t *urls, json_t **results, struct error *error)
{
    *results = NULL;
    json_t *request = json_pack("{sO sb}", "urls", urls, "now", errand->now);
    json_t *receipt = remote_call(errand->settings, "POST", "/prefetch", request, error);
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
    discount_rewritten(errand->settings, urls, *results);
    return done;
}
