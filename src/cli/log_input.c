#include "cli/log_input.h"

#include "base/units.h"

#include <unistd.h>

enum {
    LEAST_LIKELY_CACHE_BYTES = 8 << 20
};

static enum exit_status read_logs(const struct invocation *invocation, struct trace_options options,
                                  struct trace **trace)
{
    static char dash[] = "-";
    static char *const standard_input[] = {dash};
    size_t count = invocation->operand_count;
    if (!count && isatty(STDIN_FILENO))
        return invocation_refuse(invocation, "name a log file, or - for the standard input");
    options.logformat = invocation_option(invocation, "logformat");
    struct error error;
    *trace = trace_read(count ? invocation->operands : standard_input, count ? count : 1, &options,
                        &error);
    return *trace ? EXIT_OK : command_fail(&error);
}

enum exit_status log_input_read(const struct invocation *invocation, enum trace_purpose purpose,
                                struct trace **trace)
{
    return read_logs(invocation, (struct trace_options){.purpose = purpose}, trace);
}

enum exit_status log_input_read_forecast(const struct invocation *invocation,
                                         const struct storage *storage, struct trace **trace)
{
    struct storage *stock = storage ? NULL : storage_new(NULL);
    struct trace_options options = {.purpose = PURPOSE_FORECAST,
                                    .storage = stock ? stock : storage};
    enum exit_status status = read_logs(invocation, options, trace);
    storage_free(stock);
    return status;
}

void log_input_query_size(const struct invocation *invocation)
{
    const char *text = invocation_option(invocation, "cache-size");
    uint64_t bytes;
    if (text && span_to_number(span_of(text), &bytes) && bytes < LEAST_LIKELY_CACHE_BYTES)
        fprintf(stderr,
                "warning: --cache-size %s is only %s. Did you mean %sMB, as cache_dir counts?\n",
                text, units_format(UNIT_SIZE, (double)bytes).text, text);
}

bool log_input_ttl(const struct invocation *invocation, int64_t *ttl_ms)
{
    const char *text = invocation_option(invocation, "ttl");
    double value = TTL_NONE;
    if (text && span_equal_nocase(span_of(text), SPAN("log"))) {
        value = TTL_FROM_LOG;
    } else if (text && (!units_parse(UNIT_DURATION, span_of(text), &value) || value < 1000 ||
                        value > 1e12)) {
        invocation_refuse(invocation, "--ttl %s: expected a time of 1s or more, such as 1h, or log",
                          text);
        return false;
    }
    *ttl_ms = (int64_t)value;
    return true;
}

bool log_input_cache_size(const struct invocation *invocation, struct span text,
                          uint64_t total_bytes, uint64_t *bytes)
{
    bool share = span_has(text, '%');
    double value;
    if (span_equal_nocase(text, SPAN("unlimited"))) {
        *bytes = CACHE_UNLIMITED;
        return true;
    }
    if (!units_parse(share ? UNIT_SHARE : UNIT_SIZE, text, &value) || value <= 0 ||
        (!share && value < 1)) {
        invocation_refuse(invocation, "--cache-size %.*s: expected 1.5%%, 10GB or unlimited",
                          SPAN_ARGS(text));
        return false;
    }
    value *= share ? (double)total_bytes : 1;
    *bytes = value < 0x1p63 ? (uint64_t)value : CACHE_UNLIMITED;
    return true;
}

bool log_input_policy(const struct invocation *invocation, struct span name,
                      const struct policy **policy)
{
    if ((*policy = policy_find(name)))
        return true;
    struct buffer names = {0};
    for (size_t i = 0; policy_at(i); i++)
        buffer_printf(&names, " %s", policy_name(policy_at(i)));
    invocation_refuse(invocation, "--policy %.*s: expected one of:%s", SPAN_ARGS(name),
                      buffer_text(&names));
    buffer_free(&names);
    return false;
}
