/* What the operator's squid.conf means for our snippet: what to fit in with, and what stands in
 * the way. A survey borrows its settings and configuration; survey_free() releases the rest. */
#ifndef INKLING_SQUID_SURVEY_FINDINGS_H
#define INKLING_SQUID_SURVEY_FINDINGS_H

#include "config/settings.h"
#include "squid/conf.h"

/* Where in a transaction Squid calls an adaptation service. */
enum vectoring_point {
    POINT_REQMOD,
    POINT_RESPMOD,
    POINT_COUNT,
};

/* A service, set or chain of the operator's that has adaptation_access rules. */
struct adapter {
    const char *name;
    const struct directive *definition;
    const struct directive *first_rule;
    char *const *services;
    size_t service_count;
    enum vectoring_point point;
    bool is_failover;    /* a set of several services */
    bool has_ours;       /* the operator has put our service into it */
    bool ignores_client; /* its rules treat a prefetch as they do a user's request */
    bool rules_known;    /* the snippet can name the ACLs of its rules */
};

struct survey {
    const struct settings *settings;
    const struct squid_conf *conf;
    struct endpoints own;     /* every port of ours, squid.proxy first */
    struct address daemon;    /* where Squid sees prefetches come from */
    struct adapter *adapters; /* in the order in which Squid tries them */
    size_t adapter_count;
    bool other_icap;         /* an ICAP service of the operator's is in use */
    bool other_ecap;         /* likewise */
    struct buffer obstacles; /* a line each: the place, the trouble and the fix */
    struct buffer warnings;  /* likewise, for what does not stop the merge */
};

/* The name of our service at a point, or NULL if the settings call for none there. */
const char *survey_our_service(const struct survey *survey, enum vectoring_point point);

/* The operator's choice for adaptation_send_client_ip, under either of its names, or NULL. */
const struct directive *survey_client_ip(const struct survey *survey);

/* At least 1. */
unsigned survey_workers(const struct survey *survey);

/* Adds a line about a directive to the obstacles or the warnings. */
#define SURVEY_REPORT(lines, directive, format, ...)                                               \
    buffer_printf(lines, PLACE format "\n", PLACE_ARGS(directive), __VA_ARGS__)
#define SURVEY_SAY(lines, directive, text) SURVEY_REPORT(lines, directive, "%s", text)

#endif
