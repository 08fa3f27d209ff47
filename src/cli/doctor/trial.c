/* `doctor --try`: a real prefetch, and then a user's request for the same URL. */
#include "cli/doctor/exam.h"

#include "cli/errand.h"
#include "cli/https_hits.h"

/* By the outcome of a manual prefetch. `check` is where the survey may know the line. */
static const struct remedy {
    const char *outcome;
    const char *check;
    const char *fix;
} remedies[] = {
    {"private", "miss_access",
     "If the origin is on your own network, add it to fetch.allow_networks, restart the daemon and "
     "run inkling connect. Otherwise look for the http_access rule that denies it."},
    {"unresolved", "dns", "Check the name, and that Squid's own DNS knows it."},
    {"tls_error", "",
     "For a private certificate authority, add tls_outgoing_options cafile=FILE to squid.conf."},
    {"backoff", "", "Try again later. The pause is 30 s at first, and doubles with each failure."},
    {"unstorable", "",
     "Try the URL of a static file that has no ?, such as an image or a package."},
    {"rewritten", "rewriter", "Have the rewriter treat the daemon's address as a user's."},
    {"http_error", "parent", "Try a URL that answers 200 to a request with no cookie or login."},
    {"not_kept", "caching", "Give Squid a cache_dir, and see its size limits and cache rules."},
    {"too_large", "object_size",
     "Raise Squid's maximum_object_size, and fetch.max_object_size if that is set."},
    {"unreachable", "", "Start Squid, or run inkling connect."},
    {"paused", "", "Run inkling resume."},
    {"dry_run", "", "Set fetch.dry_run = no."},
    {"", "", "Try the URL of a static file, such as an image or a package."},
};

static void explain_failure(struct exam *exam, const char *url, const json_t *result)
{
    const struct remedy *remedy = remedies;
    while (*remedy->outcome && strcmp(remedy->outcome, json_text_at(result, "outcome")) != 0)
        remedy++;
    double status = json_number_at(result, "status");
    const struct finding *suspect = status == 404 ? NULL : exam_suspicion(exam, remedy->check);
    struct buffer detail = {0};
    if (status > 0 && status != 200)
        buffer_printf(&detail, " HTTP status %.0f.", status);
    exam_note_at(exam, SEVERITY_FAULT, "try", suspect ? suspect->place : NULL,
                 suspect ? suspect->fix : remedy->fix, "%s could not be prefetched. %s%s", url,
                 json_text_at(result, "reason"), buffer_text(&detail));
    buffer_free(&detail);
}

/* False, with a finding, if the reply to a user's request would prove nothing. */
static bool can_ask_as_user(struct exam *exam, const char *url, const char *doubt)
{
    if (!*doubt && exam->user.port.port && exam_find_source(exam, url)) {
        exam->user.tunnels = true;
        return true;
    }
    exam_warning(exam, "try", "Ask for it from a user's machine, and look for a hit in the log.",
                 "Squid holds %s, but takes no user's request for it from here.%s%s", url,
                 *doubt ? " " : "", doubt);
    return false;
}

static void ask_as_user(struct exam *exam, const char *url, const json_t *result)
{
    exam->user.headers = json_object_get(result, "variant");
    long status = probe_send(&exam->user, url, NULL).status;
    exam->user.headers = NULL;
    const struct finding *suspect = exam_suspicion(exam, "store_id");
    suspect = suspect ? suspect : exam_suspicion(exam, "rewriter");
    if (status != 200)
        exam_note_at(exam, SEVERITY_FAULT, "try", suspect ? suspect->place : NULL,
                     "Look for cache, send_hit, rewriter and store_id rules that treat users and "
                     "inkling_port differently.",
                     "%s was prefetched, but a user's request for the cached copy got %ld.", url,
                     status);
    else if (strcmp(json_text_at(result, "outcome"), "already_held") == 0)
        exam_warning(exam, "try", "To prove a prefetch too, try a URL that Squid does not hold.",
                     "Squid held %s already, and a user's request for it was a hit.", url);
    else
        exam_ok(exam, "try", "%s was prefetched, and a user's request for it was a hit.", url);
}

void exam_trial(struct exam *exam, const char *url)
{
    const char *doubt;
    struct https_hits *hits = https_hits_new(exam->settings);
    enum https_verdict verdict = https_hits_judge(hits, url, &doubt);
    https_hits_free(hits);
    if (verdict == HTTPS_TUNNELLED) {
        exam_fault(exam, "try", "Try an http: URL, or have ssl_bump bump this host.",
                   "%s was not prefetched. %s", url, doubt);
        return;
    }
    struct errand errand = {.settings = exam->settings, .now = true, .told = json_object()};
    sigemptyset(&errand.stop_signals);
    struct error error;
    json_t *urls = json_pack("[s]", url);
    json_t *results;
    bool done = errand_run(&errand, urls, &results, &error);
    const json_t *result = json_array_get(results, 0);
    if (!done)
        exam_fault(exam, "try", "Run the doctor with sudo, while the daemon runs.",
                   "%s was not tried: %s.", url, error.text);
    else if (!json_is_true(json_object_get(result, "held")))
        explain_failure(exam, url, result);
    else if (can_ask_as_user(exam, url, doubt))
        ask_as_user(exam, url, result);
    json_decref(results);
    json_decref(urls);
    json_decref(errand.told);
}
