/* What a comparison of the installed snippet with the operator's files has found. */
#ifndef INKLING_SQUID_FIT_MISFITS_H
#define INKLING_SQUID_FIT_MISFITS_H

#include <stdbool.h>
#include <stddef.h>

/* What inkling must leave off, so that a misfit weakens no rule. A mask. */
enum {
    FIT_STOPS_HTTPS = 1 << 0,
    FIT_STOPS_PREFETCHES = 1 << 1,
    FIT_STOPS_ADAPTATION = 1 << 2, /* users' messages must not go to inkling's services */
};

enum {
    FIT_MOST_MISFITS = 8 /* that are kept. Further ones count only in `stops` */
};

struct misfit {
    const char *check; /* a name for scripts: add freely, never rename */
    char *file;
    unsigned line; /* 0 if the trouble is a line that is gone */
    char *trouble; /* a sentence, which begins with the place */
    char *fix;
    unsigned stops; /* 0 if nothing that the daemon could leave off would help */
};

/* How the snippet lets the daemon keep users' requests from its ICAP service. */
enum fit_switch {
    SWITCH_CHECK,    /* by the service inkling_check */
    SWITCH_YIELDING, /* by OPTIONS at ICAP_YIELDING_PATH */
    SWITCH_ANY_PATH, /* by OPTIONS at whatever path it uses */
};

struct fit {
    bool is_connected; /* the files include a snippet that opens squid.proxy */
    bool is_anothers;  /* they include one that opens another port, as another Squid's do */
    bool icap_yields;  /* the snippet uses ICAP_YIELDING_PATH */
    enum fit_switch icap_switch;
    unsigned stops;
    struct misfit misfits[FIT_MOST_MISFITS];
    size_t count;
};

/* Copies the texts. When there is no room, one that stops more takes the place of the last. */
void fit_add(struct fit *fit, struct misfit misfit);

/* Frees what `to` held. */
void fit_copy(struct fit *to, const struct fit *from);
void fit_free(struct fit *fit);

#endif
