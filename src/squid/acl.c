#include "squid/acl.h"

#include "base/alloc.h"

enum {
    MOST_DEPTH = 4,    /* of all-of and any-of within each other */
    MOST_STEPS = 1000, /* of ACLs looked up for one question */
};

#define HOST_TYPES "dstdomain dstdom_regex ssl::server_name ssl::server_name_regex"

struct judge {
    const struct squid_conf *conf;
    const struct acl_request *request;
    unsigned depth;
    unsigned *steps;
};

static enum acl_verdict judge_all(struct judge judge, const struct directive *rule, size_t first);
static enum acl_verdict judge_term(struct judge judge, const char *term);

static bool is_among(const char *word, const char *list)
{
    return span_has_word_nocase(span_of(list), span_of(word));
}

static bool may_descend(struct judge *judge)
{
    return ++judge->depth <= MOST_DEPTH && ++*judge->steps <= MOST_STEPS;
}

/* Old files repeat the definitions that every Squid now has. */
const struct directive *acl_definition(const struct squid_conf *conf, const char *term)
{
    if (is_among(acl_name(term), "all manager CONNECT localhost to_localhost"))
        return NULL;
    return squid_conf_next_for(conf, "acl", acl_name(term), NULL);
}

bool acl_has_type(const struct squid_conf *conf, const char *term, const char *types)
{
    const struct directive *acl = acl_definition(conf, term);
    return acl && is_among(directive_word(acl, 2), types);
}

bool acl_is_ours(const char *term)
{
    return span_starts_nocase(span_of(acl_name(term)), SPAN("inkling_"));
}

bool acl_matches_all(const struct directive *rule, size_t first)
{
    for (size_t i = first; i < rule->count; i++)
        if (!directive_says(rule, i, "all"))
            return false;
    return true;
}

static enum acl_verdict surely(bool matches)
{
    return matches ? ACL_ALWAYS : ACL_NEVER;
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

/* A network may be given with a mask, as in 10.0.0.0/255.0.0.0. */
static enum acl_verdict judge_source(const char *value, const struct address *source)
{
    struct network network;
    if (network_parse(span_of(value), &network))
        return surely(network_contains(&network, source));
    bool masked = strchr(value, '/') != NULL;
    struct span rest = span_of(value);
    struct address first;
    struct address second;
    if (!address_parse(span_cut(&rest, masked ? '/' : '-'), &first) ||
        !address_parse(rest, &second))
        return is_among(value, "all") ? ACL_ALWAYS : ACL_SOMETIMES;
    if (!masked)
        return surely(memcmp(&first, source, sizeof first) <= 0 &&
                      memcmp(source, &second, sizeof first) <= 0);
    for (size_t i = 0; i < sizeof first.bytes; i++)
        if ((first.bytes[i] ^ source->bytes[i]) & second.bytes[i])
            return ACL_NEVER;
    return ACL_ALWAYS;
}

static enum acl_verdict judge_port(const char *value, uint16_t port)
{
    struct span rest = span_of(value);
    uint64_t low;
    if (!port || !span_to_number(span_cut(&rest, '-'), &low))
        return ACL_SOMETIMES;
    uint64_t high;
    return surely(low <= port && port <= (span_to_number(rest, &high) ? high : low));
}

static enum acl_verdict judge_value(struct judge judge, const struct directive *acl,
                                    const char *value)
{
    const struct acl_request *request = judge.request;
    const char *type = directive_word(acl, 2);
    bool tunnel = request->kind == REQUEST_TUNNEL;
    if (is_among(type, "arp eui64"))
        return address_is_loopback(&request->source) ? ACL_NEVER : ACL_SOMETIMES;
    if (is_among(type, HOST_TYPES) && request->kind == REQUEST_COUNTERS)
        return ACL_NEVER;
    if (value[0] == '"' || value[0] == '\'' || strchr(value, '('))
        return ACL_SOMETIMES; /* the values are in a file */
    if (is_among(type, "any-of"))
        return judge_term(judge, value);
    if (is_among(type, "src"))
        return judge_source(value, &request->source);
    if (is_among(type, "method"))
        return surely(is_among(value, tunnel ? "CONNECT" : "GET"));
    if (is_among(type, "proto"))
        return !tunnel && is_among(value, "HTTP HTTPS") ? ACL_SOMETIMES : ACL_NEVER;
    if (is_among(type, "port"))
        return judge_port(value, request->url_port);
    if (is_among(type, "localport myport"))
        return judge_port(value, request->proxy_port);
    if (is_among(type, "myportname"))
        return surely(is_among(value, "inkling"));
    return is_among(type, "at_step") ? surely(tunnel) : ACL_SOMETIMES;
}

static enum acl_verdict judge_name(struct judge judge, const char *name)
{
    if (is_among(name, "all inkling_port"))
        return ACL_ALWAYS;
    if (is_among(name, "manager"))
        return surely(judge.request->kind == REQUEST_COUNTERS);
    if (is_among(name, "CONNECT"))
        return surely(judge.request->kind == REQUEST_TUNNEL);
    bool is_localhost = is_among(name, "localhost");
    if (is_localhost && address_is_loopback(&judge.request->source))
        return ACL_ALWAYS;
    if (!may_descend(&judge) || (!is_localhost && !acl_definition(judge.conf, name)))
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
    enum acl_verdict verdict = judge_name(judge, acl_name(term));
    if (term[0] != '!' || verdict == ACL_SOMETIMES || verdict == ACL_CHALLENGES)
        return verdict;
    return surely(verdict == ACL_NEVER);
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

enum acl_verdict acl_judge(const struct squid_conf *conf, const struct directive *rule,
                           size_t first, const struct acl_request *request)
{
    return judge_all((struct judge){conf, request, 0, &(unsigned){0}}, rule, first);
}

enum acl_verdict acl_judge_term(const struct squid_conf *conf, const char *term,
                                const struct acl_request *request)
{
    return judge_term((struct judge){conf, request, 0, &(unsigned){0}}, term);
}

static bool helper_sees_only_url(const struct squid_conf *conf, const struct directive *acl)
{
    FOR_DIRECTIVES_OF (helper, conf, "external_acl_type", directive_word(acl, 3))
        for (size_t i = 2; i < helper->count; i++)
            if (helper->words[i][0] == '%' &&
                !is_among(helper->words[i], "%URI %DST %PATH %PORT %PROTO %METHOD %DATA %ACL %ru "
                                            "%>ru %>rd %>rp %>rP %>rs %rm %>rm %ssl::>sni"))
                return false;
    return true;
}

static enum acl_subject subject_of(struct judge judge, const char *term)
{
    const struct directive *acl = acl_definition(judge.conf, term);
    if (!acl && is_among(acl_name(term), "all manager CONNECT to_localhost to_linklocal"))
        return SUBJECT_DESTINATION;
    if (!acl)
        return is_among(acl_name(term), "localhost") ? SUBJECT_CLIENT : SUBJECT_OTHER;
    const char *type = directive_word(acl, 2);
    if (is_among(type, HOST_TYPES " dst dst_as url_regex urlpath_regex port proto method time "
                                  "at_step"))
        return SUBJECT_DESTINATION;
    if (is_among(type, "http_status rep_header rep_mime_type"))
        return SUBJECT_REPLY;
    if (is_among(type, "src srcdomain srcdom_regex arp eui64 myportname localport localip browser "
                       "referer_regex req_header req_mime_type"))
        return SUBJECT_CLIENT;
    if (is_among(type, "external") && helper_sees_only_url(judge.conf, acl))
        return SUBJECT_URL_HELPER;
    if (!is_among(type, "all-of any-of") || !may_descend(&judge))
        return SUBJECT_OTHER;
    enum acl_subject subject = SUBJECT_DESTINATION;
    FOR_DIRECTIVES_OF (line, judge.conf, "acl", acl_name(term)) {
        for (size_t i = 3; i < line->count; i++) {
            enum acl_subject part = subject_of(judge, line->words[i]);
            subject = MAX_OF(subject, part);
        }
    }
    return subject;
}

enum acl_subject acl_subject_of_term(const struct squid_conf *conf, const char *term)
{
    return subject_of((struct judge){conf, NULL, 0, &(unsigned){0}}, term);
}

enum acl_subject acl_subject(const struct squid_conf *conf, const struct directive *rule,
                             size_t first)
{
    enum acl_subject subject = SUBJECT_DESTINATION;
    for (size_t i = first; i < rule->count; i++) {
        enum acl_subject part = acl_subject_of_term(conf, rule->words[i]);
        subject = MAX_OF(subject, part);
    }
    return subject;
}
