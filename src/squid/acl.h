/* What the operator's ACLs make of a prefetch, as far as squid.conf alone can tell. `first` is
 * the index of the first ACL name in a rule. */
#ifndef INKLING_SQUID_ACL_H
#define INKLING_SQUID_ACL_H

#include "base/address.h"
#include "squid/conf.h"

enum acl_verdict {
    ACL_NEVER,
    ACL_SOMETIMES,
    ACL_ALWAYS,
    ACL_CHALLENGES, /* Squid would ask for proxy credentials */
};

/* Whether the rule matches a prefetch that comes from `daemon`. */
enum acl_verdict acl_judge_prefetch(const struct squid_conf *conf, const struct directive *rule,
                                    size_t first, const struct address *daemon);

/* Whether the rule looks only at the URL, the method and the reply, and not at who asks. */
bool acl_ignores_client(const struct squid_conf *conf, const struct directive *rule, size_t first);

/* Whether Squid knows all of the rule's ACLs by the time it reads the snippet. */
bool acl_known_early(const struct squid_conf *conf, const struct directive *rule, size_t first);

/* Whether the rule matches only the cache manager or PURGE, which Squid answers itself. */
bool acl_only_manages(const struct squid_conf *conf, const struct directive *rule, size_t first);

#endif
