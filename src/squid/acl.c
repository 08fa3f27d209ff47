#include "squid/acl.h"

enum {
    MOST_DEPTH = 4 /* of all-of and any-of within each other */
};

struct judge {
    const struct squid_conf *conf;
    const struct address *daemon;
    unsigned depth;
};

static enum acl_verdict judge_all(struct judge judge, const struct directive *rule, size_t first);
static enum acl_verdict judge_term(struct judge judge, const char *term);

static bool is_among(const char *word, const char *list)
{
    for (struct span rest = span_of(list); rest.length;)
        if (span_equal_nocase(span_next_word(&rest), span_of(word)))
            return true;
    return false;
}

static const char *term_name(const char *term)
{
    return term + (term[0] == '!');
}

static const struct directive *definition(const struct squid_conf *conf, const char *term)
{
    return squid_conf_next_for(conf, "acl", term_name(term), NULL);
}

/* The verdicts are ordered so that "or" is the greater. Squid stops at the first match. */
static enum acl_verdict either(enum acl_verdict first, enum acl_verdict second)
{
    return first == ACL_ALWAYS || first > second ? first : second;
}

static bool needs_login(const struct squid_conf *conf, const struct directive *acl)
{
    if (!directive_says(acl, 2, "external"))
        return is_among(directive_word(acl, 2), "proxy_auth proxy_auth_regex max_user_ip");
    FOR_DIRECTIVES_OF (helper, conf, "external_acl_type", directive_word(acl, 3))
        for (size_t i = 2; i < helper->count; i++)
            if (is_among(helper->words[i], "%LOGIN %ul"))
                return true;
    return false;
}

static enum acl_verdict judge_source(const char *value, const struct address *daemon)
{
    struct network network;
    if (network_parse(span_of(value), &network))
        return network_contains(&network, daemon) ? ACL_ALWAYS : ACL_NEVER;
    struct span rest = span_of(value);
    struct address low;
    struct address high;
    if (!address_parse(span_cut(&rest, '-'), &low) || !address_parse(rest, &high))
        return is_among(value, "all") ? ACL_ALWAYS : ACL_SOMETIMES;
    bool inside = memcmp(&low, daemon, sizeof low) <= 0 && memcmp(daemon, &high, sizeof low) <= 0;
    return inside ? ACL_ALWAYS : ACL_NEVER;
}

static enum acl_verdict judge_value(struct judge judge, const struct directive *acl,
                                    const char *value)
{
    if (directive_says(acl, 2, "any-of"))
        return judge_term(judge, value);
    if (directive_says(acl, 2, "src"))
        return judge_source(value, judge.daemon);
    if (directive_says(acl, 2, "method") && value[0] != '"')
        return is_among(value, "GET") ? ACL_ALWAYS : ACL_NEVER;
    return ACL_SOMETIMES;
}

static enum acl_verdict judge_name(struct judge judge, const char *name)
{
    if (is_among(name, "all"))
        return ACL_ALWAYS;
    if (is_among(name, "manager CONNECT"))
        return ACL_NEVER;
    bool is_localhost = is_among(name, "localhost");
    if (is_localhost && address_is_loopback(judge.daemon))
        return ACL_ALWAYS;
    if (++judge.depth > MOST_DEPTH || (!is_localhost && !definition(judge.conf, name)))
        return ACL_SOMETIMES;
    enum acl_verdict verdict = ACL_NEVER;
    FOR_DIRECTIVES_OF (acl, judge.conf, "acl", name) {
        if (needs_login(judge.conf, acl))
            return ACL_CHALLENGES;
        if (directive_says(acl, 2, "all-of"))
            verdict = either(verdict, judge_all(judge, acl, 3));
        else
            for (size_t i = 3; i < acl->count; i++)
                verdict = either(verdict, judge_value(judge, acl, acl->words[i]));
    }
    return verdict;
}

static enum acl_verdict judge_term(struct judge judge, const char *term)
{
    enum acl_verdict verdict = judge_name(judge, term_name(term));
    if (term[0] != '!' || verdict == ACL_SOMETIMES || verdict == ACL_CHALLENGES)
        return verdict;
    return verdict == ACL_ALWAYS ? ACL_NEVER : ACL_ALWAYS;
}

static enum acl_verdict judge_all(struct judge judge, const struct directive *rule, size_t first)
{
    enum acl_verdict all = ACL_ALWAYS;
    for (size_t i = first; i < rule->count; i++) {
        enum acl_verdict verdict = judge_term(judge, rule->words[i]);
        if (verdict == ACL_NEVER || verdict == ACL_CHALLENGES)
            return verdict;
        if (verdict == ACL_SOMETIMES)
            all = verdict;
    }
    return all;
}

enum acl_verdict acl_judge_prefetch(const struct squid_conf *conf, const struct directive *rule,
                                    size_t first, const struct address *daemon)
{
    return judge_all((struct judge){conf, daemon, 0}, rule, first);
}

bool acl_ignores_client(const struct squid_conf *conf, const struct directive *rule, size_t first)
{
    for (size_t i = first; i < rule->count; i++) {
        const struct directive *acl = definition(conf, rule->words[i]);
        bool ignores =
            acl ? is_among(directive_word(acl, 2),
                           "dst dstdomain dstdom_regex url_regex urlpath_regex port proto method "
                           "http_status rep_header rep_mime_type")
                : is_among(term_name(rule->words[i]), "all manager CONNECT to_localhost");
        if (!ignores)
            return false;
    }
    return true;
}

bool acl_known_early(const struct squid_conf *conf, const struct directive *rule, size_t first)
{
    for (size_t i = first; i < rule->count; i++) {
        const struct directive *acl = definition(conf, rule->words[i]);
        if (acl && !acl->early)
            return false;
    }
    return true;
}

static bool is_purge(const struct squid_conf *conf, const char *name)
{
    FOR_DIRECTIVES_OF (acl, conf, "acl", name)
        if (acl->count != 4 || !directive_says(acl, 2, "method") ||
            !directive_says(acl, 3, "PURGE"))
            return false;
    return name[0] != '!' && definition(conf, name);
}

bool acl_only_manages(const struct squid_conf *conf, const struct directive *rule, size_t first)
{
    for (size_t i = first; i < rule->count; i++)
        if (directive_says(rule, i, "manager") || is_purge(conf, rule->words[i]))
            return true;
    return false;
}
