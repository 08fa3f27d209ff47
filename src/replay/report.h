/* The results of a replay, as JSON, CSV or a table. */
#ifndef INKLING_REPLAY_REPORT_H
#define INKLING_REPLAY_REPORT_H

#include "replay/replay.h"

#include <jansson.h>

/* One run's settings and measures, and what was read. The caller owns the results. */
json_t *report_run(const struct run *run);
json_t *report_trace(const struct trace *trace);

/* The hit rates of each day. */
json_t *report_days(const struct run *run);

/* These take an array of report_run()'s objects. */
void report_print_csv(FILE *out, const json_t *runs);
void report_print_table(FILE *out, const json_t *runs);

/* What the table's columns mean. */
void report_print_legend(FILE *out);

/* Says how many lines were kept, and why the others were not. */
void report_print_trace(FILE *out, const struct trace *trace);

#endif
