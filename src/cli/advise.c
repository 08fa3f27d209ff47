#include "cli/json.h"
#include "cli/log_input.h"
#include "replay/advise/verdict.h"
#include "replay/report.h"

#include <errno.h>

/* The operator's squid.conf, if it was read. */
struct configuration {
    struct squid_conf conf;
    struct storage *storage;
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

/* This machine's squid.conf says nothing of logs that were copied here from another. */
static bool read_conf(const struct invocation *invocation, struct configuration *configuration,
                      struct error *error)
{
    bool named = invocation_names_squid_conf(invocation);
    if (!squid_conf_read(&configuration->conf, invocation->settings.squid_config, error))
        return !named;
    if (named || (invocation->operand_count &&
                  proxy_facts_logs_to(&configuration->conf, invocation->operands[0])))
        configuration->storage = storage_new(&configuration->conf);
    return true;
}

static bool read_options(const struct invocation *invocation, struct proxy_facts *proxy)
{
    struct scenario *now = &proxy->scenario;
    const char *policy = invocation_option(invocation, "policy");
    const char *size = invocation_option(invocation, "cache-size");
    uint64_t log_bytes = now->trace ? trace_summary(now->trace)->bytes : 0;
    if ((policy && !log_input_policy(invocation, span_of(policy), &now->policy)) ||
        !log_input_ttl(invocation, &now->ttl_ms) ||
        (size && !log_input_cache_size(invocation, span_of(size), log_bytes, &now->cache_bytes)))
        return false;
    if (size)
        proxy->size_source = SIZE_GIVEN;
    /* Headers are always heeded here. */
    if (now->ttl_ms == TTL_FROM_LOG)
        now->ttl_ms = TTL_NONE;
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

static bool advise(const struct invocation *invocation, const struct proxy_facts *proxy,
                   const char *html, struct error *error)
{
    /* The report accounts for every line that was understood. */
    const struct trace_summary *log = trace_summary(proxy->scenario.trace);
    if (log->omitted[OMITTED_MALFORMED].lines || log->omitted[OMITTED_CUT].lines ||
        log->skipped_files)
        report_print_trace(stderr, proxy->scenario.trace);
    json_t *document = verdict_document(proxy, error);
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
    return written &&
           (verdict_can_read(log) ||
            FAIL(error, "too many lines were not understood; --logformat can describe them"));
}

static enum exit_status read_and_advise(const struct invocation *invocation, const char *html,
                                        const struct configuration *configuration)
{
    struct proxy_facts proxy = {
        .scenario = {.settings = invocation->settings, .store = STORE_DISK, .warm_up = 0.7}};
    if (configuration->storage)
        proxy_facts_read(&proxy, &configuration->conf, configuration->storage);
    if (!read_options(invocation, &proxy))
        return EXIT_USAGE;
    log_input_query_size(invocation);
    struct trace *trace = NULL;
    enum exit_status status = log_input_read_forecast(invocation, configuration->storage, &trace);
    if (!trace)
        return status;
    struct error error;
    proxy.scenario.trace = trace;
    read_options(invocation, &proxy);
    status = advise(invocation, &proxy, html, &error) ? EXIT_OK : command_fail(&error);
    trace_free(trace);
    return status;
}

static enum exit_status run(const struct invocation *given)
{
    struct invocation invocation = *given;
    const char *html = take_html_path(&invocation);
    struct configuration configuration = {0};
    struct error error;
    enum exit_status status = read_conf(&invocation, &configuration, &error)
                                  ? read_and_advise(&invocation, html, &configuration)
                                  : command_fail(&error);
    storage_free(configuration.storage);
    squid_conf_free(&configuration.conf);
    return status;
}

static const struct command_option options[] = {
    {"squid-conf", "FILE", "the squid.conf of the Squid that wrote the logs", "squid.config"},
    {"cache-size", "SIZE",
     "the size of its cache, such as 10GB (default: from squid.conf, or the log)", NULL},
    {"policy", "NAME",
     "its replacement policy: lru, gdsf or lfuda (default: from squid.conf, or the log)", NULL},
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
    .example = "inkling advise /var/log/squid/access.log* --html report.html",
    .options = options,
    .run = run,
};
