#include "config/metrics.h"

#include "base/alloc.h"
#include "base/span.h"

#include <stdio.h>

/* In these sections, the path's second part is a label. Metric names are interface. */
static const struct family {
    const char *section;
    const char *last; /* the third part, if there is one */
    const char *name;
    const char *label;
    const char *help;
} families[] = {
    {"skipped", "", "skipped", "reason", "Candidates that were not asked for."},
    {"ignored", "", "ignored", "reason", "Requests that were not learned from."},
    {"sources", "fetched", "source_fetched", "source", "Prefetches that went upstream."},
    {"sources", "used", "source_used", "source", "Prefetches that spared a user a transfer."},
    {"sources", "wasted", "source_wasted", "source", "Prefetches that ended otherwise."},
    {"sources", "used_bytes", "source_used_bytes", "source", "The bytes of used prefetches."},
    {"sources", "wasted_bytes", "source_wasted_bytes", "source", "The bytes of wasted prefetches."},
    {"sources", "trust_percent", "source_trust_percent", "source",
     "How far a source's odds are believed."},
};

static const struct {
    const char *ending;
    const char *unit;
    double divisor;
} units[] = {
    {"_ms", "_seconds", 1000},
    {"_percent", "_ratio", 100},
    {"_bytes_per_second", "_rate_bytes", 1},
};

struct metric metric_of(enum counter id)
{
    const struct counter_info *info = &counter_table[id];
    struct metric metric = {.help = info->help, .divisor = 1};
    struct span name = span_of(info->path);
    struct span rest = name;
    struct span section = span_cut(&rest, '.');
    struct span value = span_cut(&rest, '.');
    for (const struct family *family = families; family < families + COUNT_OF(families); family++) {
        if (span_equal(section, span_of(family->section)) &&
            span_equal(rest, span_of(family->last))) {
            name = span_of(family->name);
            metric.help = family->help;
            snprintf(metric.labels, sizeof metric.labels, "{%s=\"%.*s\"}", family->label,
                     SPAN_ARGS(value));
        }
    }
    const char *unit = "";
    for (size_t i = 0; i < COUNT_OF(units) && !*unit; i++) {
        if (span_ends_nocase(name, span_of(units[i].ending))) {
            name.length -= strlen(units[i].ending);
            unit = units[i].unit;
            metric.divisor = units[i].divisor;
        }
    }
    snprintf(metric.name, sizeof metric.name, "inkling_%.*s%s%s", SPAN_ARGS(name), unit,
             info->is_gauge ? "" : "_total");
    for (char *dot; (dot = strchr(metric.name, '.'));)
        *dot = '_';
    return metric;
}
