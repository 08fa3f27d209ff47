/* What the operator's squid.conf means for our snippet: what to fit in with, and what stands in
 * the way. A survey borrows its settings and configuration; survey_free() releases the rest. */
#ifndef INKLING_SQUID_SURVEY_FINDINGS_H
#define INKLING_SQUID_SURVEY_FINDINGS_H

#include "config/settings.h"
#include "squid/acl.h"

enum finding_kind {
    FINDING_WARNING,
    FINDING_FAULT,    /* the snippet is safe, but no prefetch can work */
    FINDING_OBSTACLE, /* no safe snippet can be written */
};

struct finding {
    enum finding_kind kind;
    const char *check;             /* a name for scripts: add freely, never rename */
    const struct directive *place; /* NULL if it is about inkling's settings */
    char *text;                    /* the place and the trouble */
    char *fix;
    char *remedy; /* lines that mend it above `place` and change nothing for users, or NULL */
    bool weakens; /* a warning that prefetches get past a rule, because of the line at `place` */
};

/* Where in a transaction Squid calls an adaptation service. */
enum vectoring_point {
    POINT_REQMOD,
    POINT_RESPMOD,
};

/* A service, set or chain of the operator's that has adaptation_access rules. */
struct adapter {
    const char *name;
    const struct directive *definition;
    const struct directive *first_rule;
    char *const *services;
    size_t service_count;
    enum vectoring_point point;
    bool is_failover;         /* a set of several services */
    bool has_ours;            /* the operator has put our service into it */
    enum acl_subject subject; /* what its rules look at */
};

/* A rule of the operator's on destinations, which the snippet repeats for prefetches. */
struct binding {
    const struct directive *rule;
    enum {
        BINDING_EXEMPTS, /* from the bindings that follow in its list */
        BINDING_DENIES,
        BINDING_CLOSES, /* denies all that is not exempt */
    } effect;
    enum binding_list {
        LIST_REQUESTS,
        LIST_TUNNELS, /* this and the next bind HTTPS prefetches only */
        LIST_HANDSHAKES,
    } list;
};

/* What becomes of an HTTPS prefetch, which Squid would hand to a peer outside any tunnel. */
enum https_route {
    HTTPS_AS_USUAL,
    HTTPS_DIRECT,
    HTTPS_REFUSED,
};

struct survey {
    const struct settings *settings;
    const struct squid_conf *conf;
    struct endpoints own;     /* every port of ours, squid.proxy first */
    struct address daemon;    /* where Squid sees prefetches come from */
    struct adapter *adapters; /* in the order in which Squid tries them */
    size_t adapter_count;
    struct binding *bindings;
    size_t binding_count;
    size_t binding_capacity;
    bool *copied; /* while a snippet is written: by directive, the ACLs that it has a copy of */
    struct finding *findings;
    size_t finding_count;
    const struct directive *limiting_rule; /* denies prefetches by host or URL; may be NULL */
    const struct directive *counters_rule; /* denies the reads of the counters; may be NULL */
    enum https_route https_route;
    bool admitted_early;               /* a rule before the snippet may let a prefetch in */
    bool passed_early;                 /* likewise at the second gate, for any request */
    const struct directive *own_store; /* a cache_dir that several workers cannot share, or NULL */
    bool holds_back;                   /* nothing may be prefetched, since Vary cannot be seen */
    bool other_icap;                   /* an ICAP service of the operator's is in use */
    bool other_ecap;                   /* likewise */
};

/* The name of our service at a point, or NULL if the settings call for none there. */
const char *survey_our_service(const struct survey *survey, enum vectoring_point point);

/* The line by which ICAP previews stay off in spite of the snippet, or NULL. */
const struct directive *survey_previews_off(const struct survey *survey);

/* Whether the daemon is on Squid's machine, and may read the files as any user can. */
bool survey_is_watched(const struct survey *survey);

/* At least 1. */
unsigned survey_workers(const struct survey *survey);

/* A prefetch, as Squid's ACLs see it. */
struct acl_request survey_prefetch(const struct survey *survey);

/* Whether the rule, whose terms begin at `first`, matches a prefetch. */
enum acl_verdict survey_judge(const struct survey *survey, const struct directive *rule,
                              size_t first);

/* The format words the trouble. The result is valid until the next call. */
struct finding *survey_add(struct survey *survey, enum finding_kind kind, const char *check,
                           const struct directive *place, const char *fix, const char *format, ...)
    __attribute__((format(printf, 6, 7)));

/* Tells it from other findings, wherever its line has moved. It must have a place. */
uint32_t finding_hash(const struct finding *finding);

/* Replaces the fix. The arguments may include the old one. */
void finding_set_fix(struct finding *finding, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Gives lines, each with its newline, that may use the ACL inkling_port. It words the fix too. */
void finding_set_remedy(struct finding *finding, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
