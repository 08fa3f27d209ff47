/* What Squid does with requests to the prefetch port. */
#include "cli/doctor/exam.h"

#define COUNTERS_PATH "/squid-internal-mgr/counters"

/* A name kept for documentation, for rewriters that block all bare addresses. */
#define NAMED_TEST_URL "http://example.com" PROBE_ABSENT_PATH

/* Squid's page for a miss links to the URL that it looked for. */
static bool is_rewritten(long status, const struct buffer *page)
{
    if (status != PROBE_NOT_CACHED)
        return status >= 200 && status < 400;
    const char *link = strstr(buffer_text(page), "href=\"http");
    return link && !strstr(link, PROBE_ABSENT_PATH "\"");
}

static bool passes_rewriter(const struct probe *probe, const char *url)
{
    struct buffer page = {0};
    long status = probe_send(probe, url, &page).status;
    bool passes = status == PROBE_NOT_CACHED && !is_rewritten(status, &page);
    buffer_free(&page);
    return passes;
}

static void check_rewriter(struct exam *exam, const struct probe *probe,
                           const struct finding *rewriter)
{
    if (passes_rewriter(probe, NAMED_TEST_URL))
        exam_ok(exam, "prefetch_port", "Squid takes prefetches, and its rewriter lets them pass.");
    else
        exam_note_at(exam, SEVERITY_FAULT, "rewriter", rewriter->place, rewriter->fix,
                     "url_rewrite_program sent a test prefetch to another page, so inkling would "
                     "fetch that in place of what users want.");
}

/* False if nothing answers. */
static bool check_prefetches(struct exam *exam, const struct probe *probe)
{
    struct address_text where = endpoint_format(&probe->port);
    const struct directive *limit = exam->survey.limiting_rule;
    const struct finding *rewriter = exam_suspicion(exam, "rewriter");
    struct buffer page = {0};
    long status = probe_send(probe, TEST_URL, &page).status;
    /* A rule on domains has Squid look the test's address up, and the DNS may be slow to fail. */
    bool answers = status || probe_send(probe, COUNTERS_PATH, NULL).status;
    if (!answers)
        exam_fault(exam, "prefetch_port", "Start Squid, or run inkling connect.",
                   "Nothing answers at %s (squid.proxy).", where.text);
    else if (rewriter && is_rewritten(status, &page))
        check_rewriter(exam, probe, rewriter);
    else if (status == PROBE_NOT_CACHED)
        exam_ok(exam, "prefetch_port", "Squid takes prefetches at %s.", where.text);
    else if ((status == 403 || !status) && limit)
        exam_note_at(exam, SEVERITY_OK, "prefetch_port", limit, NULL,
                     "Squid takes prefetches at %s for the destinations that this rule leaves. "
                     "Prove one with --try URL.",
                     where.text);
    else if (!status)
        exam_warning(exam, "prefetch_port", "Check Squid's DNS and helpers, and use --try URL.",
                     "Squid listens at %s, but was too slow to decide on a test prefetch.",
                     where.text);
    else
        exam_fault(exam, "prefetch_port",
                   "Run inkling connect: it names the rule that is in the way, and reloads Squid.",
                   "%s (squid.proxy) answers a prefetch with %ld.", where.text, status);
    buffer_free(&page);
    return answers;
}

static void check_counters(struct exam *exam, const struct probe *probe)
{
    long status = probe_send(probe, COUNTERS_PATH, NULL).status;
    if (status == 200) {
        exam_ok(exam, "counters", "Squid's counters give the link's load.");
        return;
    }
    const struct finding *known = exam_suspicion(exam, "counters");
    const struct directive *place = status == 401 ? squid_conf_last(&exam->conf, "cachemgr_passwd")
                                                  : exam->survey.counters_rule;
    const char *fix = status == 401 ? "Set no cachemgr_passwd for counters, or set link.interface."
                      : known       ? known->fix
                                    : "Allow \"localhost manager\" before any rule that denies it, "
                                      "or set link.interface.";
    struct buffer rule = {0};
    for (size_t i = 0; place && status != 401 && i < place->count; i++)
        buffer_printf(&rule, "%s%s%s", i ? " " : "by \"", place->words[i],
                      i + 1 < place->count ? "" : "\", ");
    exam_note_at(exam, SEVERITY_FAULT, "counters", place, fix,
                 "%sSquid answers %ld for its counters, so only link.fallback_rate is used.",
                 buffer_text(&rule), status);
    buffer_free(&rule);
}

void exam_prefetch_port(struct exam *exam)
{
    struct probe probe = {.port = exam->settings->squid_proxy};
    if (check_prefetches(exam, &probe) && !*exam->settings->link_interface)
        check_counters(exam, &probe);
}
