/* Compares the ACLs that the installed snippet has copied from squid.conf with today's copies. */
#ifndef INKLING_SQUID_FIT_TERMS_H
#define INKLING_SQUID_FIT_TERMS_H

#include "base/containers/table.h"
#include "squid/conf.h"

struct terms {
    const struct squid_conf *due;
    const struct squid_conf *installed;
    struct table verdicts; /* so that an ACL that many rules name is compared once */
};

enum terms_demand {
    TERMS_AT_LEAST, /* the installed rule must match all that the due one does */
    TERMS_EXACTLY,
};

void terms_init(struct terms *terms, const struct squid_conf *due,
                const struct squid_conf *installed);
void terms_free(struct terms *terms);

/* For a due rule that the installed snippet has word for word: the name of an ACL whose values
 * break the demand, or NULL. The rule's terms begin at `first`. */
const char *terms_changed(struct terms *terms, const struct directive *rule, size_t first,
                          enum terms_demand demand);

/* The line of squid.conf that such an ACL is a copy of, or NULL. */
const struct directive *terms_original(const struct squid_conf *conf, const char *name);

#endif
