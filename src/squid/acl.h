/* What the operator's ACLs make of inkling's requests, as far as squid.conf alone can tell. A term
 * is an ACL's name, perhaps with "!". `first` is the index of the first term in a rule. */
#ifndef INKLING_SQUID_ACL_H
#define INKLING_SQUID_ACL_H

#include "base/address.h"
#include "squid/conf.h"

/* The snippet's ACL for the prefetch port. A file of the operator's may repeat the line. */
#define ACL_PORT_LINE "acl inkling_port myportname inkling"

enum acl_verdict {
    ACL_NEVER,
    ACL_SOMETIMES,
    ACL_ALWAYS,
    ACL_CHALLENGES, /* Squid would ask for proxy credentials */
};

struct acl_request {
    enum {
        REQUEST_PREFETCH,
        REQUEST_TUNNEL, /* the CONNECT by which a user would reach the same HTTPS URL */
        REQUEST_COUNTERS,
    } kind;
    struct address source;
    uint16_t proxy_port;
    uint16_t url_port; /* 0 if it may be any */
};

/* What an ACL looks at. One that is made of others has the last of theirs. */
enum acl_subject {
    SUBJECT_DESTINATION, /* the URL, the method or the time: the same whoever asks */
    SUBJECT_REPLY,
    SUBJECT_CLIENT,
    SUBJECT_URL_HELPER, /* an external helper that is told nothing but the URL */
    SUBJECT_OTHER,      /* logins, helpers, notes: a copy of the ACL would not stand alone */
};

enum acl_verdict acl_judge(const struct squid_conf *conf, const struct directive *rule,
                           size_t first, const struct acl_request *request);
enum acl_verdict acl_judge_term(const struct squid_conf *conf, const char *term,
                                const struct acl_request *request);

enum acl_subject acl_subject(const struct squid_conf *conf, const struct directive *rule,
                             size_t first);
enum acl_subject acl_subject_of_term(const struct squid_conf *conf, const char *term);

/* The first line that defines the term's ACL. NULL for one that Squid itself defines. */
const struct directive *acl_definition(const struct squid_conf *conf, const char *term);

/* Whether the term's ACL has one of these types, which are parted by spaces. */
bool acl_has_type(const struct squid_conf *conf, const char *term, const char *types);

/* Whether the name, or the name in a term, is one that belongs to the snippet. */
bool acl_is_ours(const char *term);

/* Whether every term of the rule is "all". */
bool acl_matches_all(const struct directive *rule, size_t first);

static inline const char *acl_name(const char *term)
{
    return term + (term[0] == '!');
}

#endif
