/* The parts of fit_judge(), a file each. */
#ifndef INKLING_SQUID_FIT_COMPARISON_H
#define INKLING_SQUID_FIT_COMPARISON_H

#include "squid/fit/misfits.h"
#include "squid/fit/terms.h"
#include "squid/survey/findings.h"

struct comparison {
    const struct survey *survey;
    struct squid_conf due;
    struct squid_conf installed;
    struct terms terms;
    struct fit *fit;
};

/* `place` is a line of the operator's, or NULL if the trouble is one that is gone. */
void comparison_add(struct comparison *comparison, unsigned stops, const char *check,
                    const struct directive *place, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* What prefetches may not reach, and what they must not be blind to. */
void fit_denials(struct comparison *comparison);

/* The operator's ICAP and eCAP services. */
void fit_services(struct comparison *comparison);

/* What the snippet does to users whatever the daemon does: access logs, and the defaults of lists.
 */
void fit_users(struct comparison *comparison);

#endif
