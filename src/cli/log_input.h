/* What the commands that read logs share. */
#ifndef INKLING_CLI_LOG_INPUT_H
#define INKLING_CLI_LOG_INPUT_H

#include "cli/command.h"
#include "replay/sim/scenario.h"

/* clang-format off */
#define OPTION_LOGFORMAT \
    {"logformat", "STRING", "the Squid logformat of the logs, if it is a custom one", NULL}
#define OPTION_TTL \
    {"ttl", "TIME|log", "let objects expire after this time, or as the log's headers say", NULL}
/* clang-format on */

/* Reads the operands, or the standard input if there are none and it is no terminal. Reports
 * what goes wrong. The caller frees the trace. */
enum exit_status log_input_read(const struct invocation *invocation, enum trace_purpose purpose,
                                struct trace **trace);

/* The same for a simulated Squid with these rules of storage, or with NULL the stock ones. */
enum exit_status log_input_read_forecast(const struct invocation *invocation,
                                         const struct storage *storage, struct trace **trace);

/* Warns if --cache-size looks like the megabytes of a cache_dir line. */
void log_input_query_size(const struct invocation *invocation);

/* These read an option's value, and report wrong usage. A size in percent is of `total_bytes`. */
bool log_input_ttl(const struct invocation *invocation, int64_t *ttl_ms);
bool log_input_cache_size(const struct invocation *invocation, struct span text,
                          uint64_t total_bytes, uint64_t *bytes);
bool log_input_policy(const struct invocation *invocation, struct span name,
                      const struct policy **policy);

#endif
