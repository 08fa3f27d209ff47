#include "cli/json.h"
#include "cli/log_input.h"
#include "replay/advise/verdict.h"
#include "replay/report.h"

#include <errno.h>

#define ASSUMED_SIZE "1.5%"

enum {
    ASSUMED_TTL_MS = 24 * 3600 * 1000
};

/* `--html report.html` reads as well as `--html=report.html`, and no log has such a name. */
static const char *take_html_path(struct invocation *invocation)
{
    const char *path = invocation_option(invocation, "html");
    for (size_t i = 0; path && !*path && i < invocation->operand_count; i++) {
        struct span name = span_of(invocation->operands[i]);
        if (span_ends_nocase(name, SPAN(".html")) || span_ends_nocase(name, SPAN(".htm"))) {
            path = name.data;
            invocation->operands[i] = invocation->operands[--invocation->operand_count];
        }
    }
    return path;
}

static bool read_options(const struct invocation *invocation, struct scenario *now)
{
    const char *policy = invocation_option(invocation, "policy");
    const char *size = invocation_option(invocation, "cache-size");
    const struct trace_summary *log = now->trace ? trace_summary(now->trace) : NULL;
    if (!log_input_policy(invocation, span_of(policy ? policy : "lru"), &now->policy) ||
        !log_input_ttl(invocation, &now->ttl_ms) ||
        !log_input_cache_size(invocation, span_of(size ? size : ASSUMED_SIZE), log ? log->bytes : 0,
                              &now->cache_bytes))
        return false;
    if (log && now->ttl_ms <= 0)
        now->ttl_ms = log->flags & TRACE_HAS_HEADERS ? TTL_FROM_LOG : ASSUMED_TTL_MS;
    return true;
}

static bool write_page(const char *path, const json_t *document, struct error *error)
{
    FILE *file = fopen(path, "we");
    if (file)
        verdict_print_html(file, document);
    bool written = file && !ferror(file);
    if ((file && fclose(file) != 0) || !written)
        return FAIL(error, "cannot write %s: %s", path, strerror(errno));
    fprintf(stderr, "The report is in %s.\n", path);
    return true;
}

static bool advise(const struct invocation *invocation, const struct scenario *now,
                   const char *html, struct error *error)
{
    report_print_trace(stderr, now->trace);
    json_t *document = verdict_document(now,
                                        invocation_option(invocation, "cache-size")
                                            ? "as given"
                                            : "a guess, at " ASSUMED_SIZE " of the bytes requested",
                                        error);
    if (!document)
        return false;
    bool to_file = html && *html && strcmp(html, "-") != 0;
    if (html && !to_file)
        verdict_print_html(stdout, document);
    else if (invocation_option(invocation, "json"))
        json_print(document);
    else
        verdict_print_text(stdout, document);
    bool written = !to_file || write_page(html, document, error);
    json_decref(document);
    return written;
}

static enum exit_status run(const struct invocation *given)
{
    struct invocation invocation = *given;
    const char *html = take_html_path(&invocation);
    struct scenario now = {.settings = invocation.settings, .warm_up = 0.7};
    struct trace *trace = NULL;
    enum exit_status status = read_options(&invocation, &now)
                                  ? log_input_read(&invocation, PURPOSE_SCORING, &trace)
                                  : EXIT_USAGE;
    if (!trace)
        return status;
    struct error error;
    now.trace = trace;
    read_options(&invocation, &now);
    status = advise(&invocation, &now, html, &error) ? EXIT_OK : command_fail(&error);
    trace_free(trace);
    return status;
}

static const struct command_option options[] = {
    {"cache-size", "SIZE", "the size of Squid's cache, such as 10GB (default: a guess)", NULL},
    {"policy", "NAME", "its replacement policy: lru (the default), gdsf or lfuda", NULL},
    OPTION_TTL,
    OPTION_LOGFORMAT,
    {"html", "[FILE.html]", "write a report with charts, to FILE or the standard output", NULL},
    {"json", NULL, "print JSON", NULL},
    {0},
};

const struct command command_advise = {
    .name = "advise",
    .operands = "LOG...",
    .summary = "Say from access logs whether inkling is worth installing.",
    .example = "inkling advise /var/log/squid/access.log* --cache-size 10GB --html report.html",
    .options = options,
    .run = run,
};
