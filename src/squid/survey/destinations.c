#include "squid/survey/destinations.h"

#include "base/alloc.h"

enum {
    FIRST_TERM = 2
};

/* What a rule's terms come to, for one list. */
struct terms {
    bool never;       /* it is about other requests, such as FTP */
    bool destination; /* some tell destinations apart */
    bool name;        /* and not by port or time alone */
    bool client;      /* some tell clients apart */
    bool localhost;   /* one of those is Squid's own machine */
    bool private;     /* one is to_localhost or to_linklocal */
    bool helper;      /* one asks a helper about the URL */
};

/* What the rules so far have let in. */
struct walk {
    enum binding_list list;
    size_t first;  /* the list's first binding */
    bool prefetch; /* a prefetch, perhaps */
    bool local;    /* Squid's own machine, to any destination */
    bool someone;  /* other clients, to any destination */
    bool listed;   /* someone, to some destinations */
};

static struct acl_request request_for(const struct survey *survey, enum binding_list list)
{
    struct acl_request request = survey_prefetch(survey);
    request.kind = list == LIST_REQUESTS ? REQUEST_PREFETCH : REQUEST_TUNNEL;
    return request;
}

bool destinations_term_binds(const struct survey *survey, enum binding_list list, const char *term)
{
    struct acl_request request = request_for(survey, list);
    return acl_subject_of_term(survey->conf, term) == SUBJECT_DESTINATION &&
           acl_judge_term(survey->conf, term, &request) == ACL_SOMETIMES;
}

/* True for "lan" in "deny lan programs", if no rule lets in anyone else. */
static bool is_everyone(const struct squid_conf *conf, const char *term)
{
    bool named = false;
    FOR_DIRECTIVES_OF (rule, conf, "http_access", "allow") {
        if (directive_has(rule, "localhost") || directive_has(rule, "manager") ||
            directive_has(rule, "inkling_port"))
            continue;
        if (!directive_has(rule, term))
            return false;
        named = true;
    }
    return named;
}

static struct terms read_terms(const struct survey *survey, enum binding_list list,
                               const struct directive *rule)
{
    const struct squid_conf *conf = survey->conf;
    struct acl_request request = request_for(survey, list);
    struct terms terms = {0};
    for (size_t i = FIRST_TERM; i < rule->count; i++) {
        const char *term = rule->words[i];
        enum acl_subject subject = acl_subject_of_term(conf, term);
        if (subject == SUBJECT_URL_HELPER) {
            terms.helper = true;
        } else if (subject != SUBJECT_DESTINATION) {
            terms.client |= !directive_says(rule, 1, "deny") || !is_everyone(conf, term);
            terms.localhost |= directive_says(rule, i, "localhost") || acl_is_ours(term);
        } else if (destinations_term_binds(survey, list, term)) {
            terms.destination = true;
            terms.name |= !acl_has_type(conf, term, "port time proto");
            terms.private |=
                directive_says(rule, i, "to_localhost") || directive_says(rule, i, "to_linklocal");
        } else {
            terms.never |= acl_judge_term(conf, term, &request) == ACL_NEVER;
        }
    }
    return terms;
}

static void bind_rule(struct survey *survey, struct binding binding)
{
    survey->bindings = alloc_grow(survey->bindings, &survey->binding_capacity,
                                  survey->binding_count + 1, sizeof binding);
    survey->bindings[survey->binding_count++] = binding;
}

static void note_limit(struct survey *survey, const struct walk *walk, const struct directive *rule)
{
    if (walk->list == LIST_REQUESTS && !survey->limiting_rule)
        survey->limiting_rule = rule;
}

/* Whoever is let in to any destination makes it no rule for everyone. Squid's own machine does not
 * count, unless it is the only user. */
static void close_list(struct survey *survey, const struct walk *walk, const struct directive *rule)
{
    bool only_tunnels = walk->list == LIST_HANDSHAKES ||
                        (walk->list == LIST_TUNNELS && !acl_matches_all(rule, FIRST_TERM) &&
                         directive_says(rule, 1, "deny"));
    if (walk->someone || !(walk->listed || only_tunnels))
        return;
    bind_rule(survey, (struct binding){rule, BINDING_CLOSES, walk->list});
    note_limit(survey, walk, rule);
}

static void take_denial(struct survey *survey, const struct walk *walk,
                        const struct directive *rule, struct terms terms)
{
    /* Others have been let past these two, and fetch.allow_networks has the last word. */
    if (terms.private && (walk->local || walk->someone))
        return;
    if (walk->list == LIST_TUNNELS && !read_terms(survey, LIST_REQUESTS, rule).never)
        return;
    if (terms.name && !terms.private)
        note_limit(survey, walk, rule);
    if (walk->list == LIST_REQUESTS && rule->early && !walk->prefetch)
        return;
    if (terms.helper)
        survey_add(survey, FINDING_WARNING, "denials", rule,
                   "Move it above the include of the snippet, and above every rule that allows "
                   "localhost.",
                   "this rule asks a helper, so the snippet cannot repeat it, and it does not bind "
                   "prefetches.")
            ->weakens = true;
    else
        bind_rule(survey, (struct binding){rule, BINDING_DENIES, walk->list});
}

/* False once no later rule can matter. */
static bool take_rule(struct survey *survey, struct walk *walk, const struct directive *rule)
{
    struct terms terms = read_terms(survey, walk->list, rule);
    if (terms.never || directive_says(rule, 1, "peek") || directive_says(rule, 1, "stare"))
        return true;
    if (directive_says(rule, 1, "deny") || directive_says(rule, 1, "terminate")) {
        if (!terms.client && (terms.destination || terms.helper)) {
            take_denial(survey, walk, rule, terms);
        } else if (!terms.client && !rule->per_process) {
            close_list(survey, walk, rule);
            return false;
        }
        return true;
    }
    walk->prefetch |= survey_judge(survey, rule, FIRST_TERM) != ACL_NEVER;
    if (terms.destination) {
        bind_rule(survey, (struct binding){rule, BINDING_EXEMPTS, walk->list});
        walk->listed |= !terms.localhost;
        return true;
    }
    walk->local |= terms.localhost;
    walk->someone |= !terms.localhost;
    return terms.client || terms.helper || rule->per_process;
}

static void walk_list(struct survey *survey, enum binding_list list, const char *name)
{
    struct walk walk = {.list = list, .first = survey->binding_count};
    const struct directive *rule = squid_conf_next(survey->conf, name, NULL);
    while (rule && take_rule(survey, &walk, rule))
        rule = squid_conf_next(survey->conf, name, rule);
    const struct directive *last = squid_conf_last(survey->conf, name);
    if (!rule && last && directive_says(last, 1, "allow"))
        close_list(survey, &walk, last);
    while (survey->binding_count > walk.first &&
           survey->bindings[survey->binding_count - 1].effect == BINDING_EXEMPTS)
        survey->binding_count--;
}

/* Every stock file keeps tunnels to SSL_ports, which matters only if Squid can look into them. */
static bool has_tunnel_rules(const struct survey *survey)
{
    bool bumps = squid_conf_last(survey->conf, "ssl_bump") != NULL;
    FOR_DIRECTIVES (rule, survey->conf, "http_access") {
        struct terms terms = read_terms(survey, LIST_TUNNELS, rule);
        if (!terms.never && (bumps || terms.name) && read_terms(survey, LIST_REQUESTS, rule).never)
            return true;
    }
    return false;
}

void survey_destinations(struct survey *survey)
{
    walk_list(survey, LIST_REQUESTS, "http_access");
    if (has_tunnel_rules(survey))
        walk_list(survey, LIST_TUNNELS, "http_access");
    walk_list(survey, LIST_HANDSHAKES, "ssl_bump");
}
