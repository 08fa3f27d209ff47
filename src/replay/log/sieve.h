/* Decides which lines of one log are replayed. docs/reference/logs.md gives the rules. */
#ifndef INKLING_REPLAY_LOG_SIEVE_H
#define INKLING_REPLAY_LOG_SIEVE_H

#include "base/buffer.h"
#include "base/containers/direct_table.h"
#include "replay/log/record.h"
#include "wire/log/line.h"

#define NOT_OMITTED OMISSION_COUNT

struct sieve {
    enum trace_purpose purpose;
    struct direct_table probes; /* of the URLs that inkling is about to fetch */
};

void sieve_init(struct sieve *sieve, enum trace_purpose purpose);
void sieve_free(struct sieve *sieve);

/* Why the line is left out, or NOT_OMITTED. If the URL of a line that is kept had to be rewritten,
 * the new one is appended to `rewritten`. */
enum omission sieve_judge(struct sieve *sieve, const struct log_line *line,
                          struct buffer *rewritten);

#endif
