#include "squid/url_rules.h"

#include "base/alloc.h"
#include "base/url.h"

#include <stdlib.h>

enum {
    MOST_VALUES = 256 /* in one ACL. A longer one would cost too much on every reply. */
};

/* In this order, so that "and" is the lesser of two. */
enum truth {
    TRUTH_NO,
    TRUTH_MAYBE,
    TRUTH_YES,
};

enum test {
    TEST_UNKNOWN,
    TEST_ALL,
    TEST_DOMAIN,
    TEST_HOST_EXPRESSION,
    TEST_URL_EXPRESSION,
    TEST_PATH_EXPRESSION,
};

struct value {
    char *domain; /* or else: */
    regex_t expression;
};

/* One ACL of a rule. */
struct condition {
    enum test test;
    bool negated;
    bool partial; /* some of its values could not be read */
    bool ends_rule;
    bool denies;
    struct value *values;
    size_t value_count;
};

struct url_rules {
    struct condition *conditions;
    size_t count;
    size_t capacity;
};

bool url_rules_compile(regex_t *expression, const char *text, bool any_case)
{
    return regcomp(expression, text, REG_EXTENDED | REG_NOSUB | (any_case ? REG_ICASE : 0)) == 0;
}

bool url_rules_match(const regex_t *expression, struct span text)
{
    char copy[URL_MOST_BYTES + 1];
    return span_copy_to(text, copy, sizeof copy) && regexec(expression, copy, 0, NULL, 0) == 0;
}

static enum test test_of(const struct directive *acl)
{
    return directive_says(acl, 2, "dstdomain")       ? TEST_DOMAIN
           : directive_says(acl, 2, "dstdom_regex")  ? TEST_HOST_EXPRESSION
           : directive_says(acl, 2, "url_regex")     ? TEST_URL_EXPRESSION
           : directive_says(acl, 2, "urlpath_regex") ? TEST_PATH_EXPRESSION
                                                     : TEST_UNKNOWN;
}

static void read_values(struct condition *condition, const struct directive *acl)
{
    bool any_case = false;
    for (size_t at = 3; at < acl->count; at++) {
        const char *word = acl->words[at];
        struct value *value = &condition->values[condition->value_count];
        if (directive_says(acl, at, "-i") || directive_says(acl, at, "+i"))
            any_case = word[0] == '-';
        else if (directive_says(acl, at, "-n"))
            continue;
        else if (word[0] == '"' || condition->value_count == MOST_VALUES ||
                 (condition->test != TEST_DOMAIN &&
                  !url_rules_compile(&value->expression, word, any_case)))
            condition->partial = true;
        else
            condition->values[condition->value_count++].domain =
                condition->test == TEST_DOMAIN ? alloc_string(word) : NULL;
    }
}

static struct condition read_condition(const struct squid_conf *conf, const char *name)
{
    struct condition condition = {.negated = name[0] == '!'};
    name += condition.negated;
    if (span_equal_nocase(span_of(name), SPAN("all")))
        condition.test = TEST_ALL;
    FOR_DIRECTIVES_OF (acl, conf, "acl", name) {
        if (condition.test == TEST_ALL || (condition.test = test_of(acl)) == TEST_UNKNOWN)
            break;
        if (!condition.values)
            condition.values = alloc_zeroed(MOST_VALUES, sizeof *condition.values);
        read_values(&condition, acl);
    }
    return condition;
}

struct url_rules *url_rules_new(const struct squid_conf *conf, const char *name)
{
    if (!squid_conf_last(conf, name))
        return NULL;
    struct url_rules *rules = alloc_zeroed(1, sizeof *rules);
    FOR_DIRECTIVES (rule, conf, name) {
        for (size_t at = 2; at < rule->count; at++) {
            rules->conditions = alloc_grow(rules->conditions, &rules->capacity, rules->count + 1,
                                           sizeof *rules->conditions);
            struct condition *condition = &rules->conditions[rules->count++];
            *condition = read_condition(conf, rule->words[at]);
            condition->ends_rule = at + 1 == rule->count;
            condition->denies = directive_says(rule, 1, "deny");
        }
    }
    return rules;
}

void url_rules_free(struct url_rules *rules)
{
    if (!rules)
        return;
    for (size_t i = 0; i < rules->count; i++) {
        struct condition *condition = &rules->conditions[i];
        for (size_t j = 0; j < condition->value_count; j++) {
            if (!condition->values[j].domain)
                regfree(&condition->values[j].expression);
            free(condition->values[j].domain);
        }
        free(condition->values);
    }
    free(rules->conditions);
    free(rules);
}

static bool value_matches(enum test test, const struct value *value, struct span text,
                          const struct url *url)
{
    if (value->domain)
        return value->domain[0] == '.' ? url_host_within(url->host, span_of(value->domain + 1))
                                       : span_equal_nocase(url->host, span_of(value->domain));
    return url_rules_match(&value->expression, test == TEST_HOST_EXPRESSION   ? url->host
                                               : test == TEST_PATH_EXPRESSION ? url->path
                                                                              : text);
}

static enum truth judge(const struct condition *condition, struct span text, const struct url *url)
{
    bool matches = condition->test == TEST_ALL;
    for (size_t i = 0; !matches && i < condition->value_count; i++)
        matches = value_matches(condition->test, &condition->values[i], text, url);
    if (!matches && (condition->test == TEST_UNKNOWN || condition->partial))
        return TRUTH_MAYBE;
    return matches != condition->negated ? TRUTH_YES : TRUTH_NO;
}

bool url_rules_deny(const struct url_rules *rules, struct span url)
{
    struct url parts;
    if (!rules || !rules->count || !url_parse(url, &parts))
        return false;
    enum truth truth = TRUTH_YES;
    for (size_t i = 0; i < rules->count; i++) {
        const struct condition *condition = &rules->conditions[i];
        enum truth own = truth == TRUTH_NO ? TRUTH_NO : judge(condition, url, &parts);
        truth = MIN_OF(truth, own);
        if (!condition->ends_rule)
            continue;
        if (condition->denies ? truth == TRUTH_YES : truth != TRUTH_NO)
            return condition->denies;
        truth = TRUTH_YES;
    }
    /* Where no rule matches, Squid does the opposite of the last. */
    return !rules->conditions[rules->count - 1].denies;
}
