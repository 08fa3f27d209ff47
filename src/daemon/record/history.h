/* Gain and cost over the last month, kept in history.json in state.dir. It holds counts only: no
 * URL, host or client. */
#ifndef INKLING_DAEMON_RECORD_HISTORY_H
#define INKLING_DAEMON_RECORD_HISTORY_H

#include "daemon/core.h"

#include <jansson.h>

struct history;

/* The loop and the core must outlive it. A file that cannot be used costs only a warning. */
struct history *history_new(struct event_base *base, struct core *core);

void history_save(struct history *history);

/* Saves it first. */
void history_free(struct history *history);

/* The `summary` and the `verdict` of the last day, which the caller owns. */
json_t *history_of_day(struct history *history);

/* The answer to GET /history, which the caller owns. NULL if there is no such period. */
json_t *history_document(struct history *history, const char *period_name);

#endif
