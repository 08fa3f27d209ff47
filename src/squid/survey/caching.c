#include "base/alloc.h"
#include "base/units.h"
#include "squid/storage.h"
#include "squid/survey/checks.h"

#define MOVE_BELOW "Move these lines below the include of the snippet."

/* Lists of allow and deny rules that a prefetch must pass after http_access. */
static const struct gate {
    const char *name;
    const char *check;
    const char *effect;
    bool stores;     /* if it denies everyone, Squid is no cache */
    bool challenges; /* a rule that wants a login ends the request */
} gates[] = {
    {"cache", "caching", "keeps every prefetch out of the cache", true, false},
    {"store_miss", "caching", "keeps every prefetch out of the cache", true, false},
    {"send_hit", "caching", "hides from inkling what the cache holds", true, false},
    {"miss_access", "miss_access", "denies every prefetch", false, false},
    {"adapted_http_access", "rule_order", "denies every prefetch", false, true},
    {"http_reply_access", "rule_order", "denies the reply to every prefetch", false, true},
};

/* The rule by which every prefetch is denied, or NULL. It may be the last "allow", after which
 * Squid denies the rest. */
static const struct directive *closing_rule(const struct survey *survey, const struct gate *gate,
                                            bool *open_to_some)
{
    const struct directive *last = NULL;
    FOR_DIRECTIVES (rule, survey->conf, gate->name) {
        enum acl_verdict verdict = survey_judge(survey, rule, 2);
        bool allows = directive_says(rule, 1, "allow");
        *open_to_some |= allows;
        if (verdict == ACL_CHALLENGES)
            return gate->challenges ? rule : NULL;
        if (allows && verdict != ACL_NEVER)
            return NULL;
        if (verdict == ACL_ALWAYS && !rule->per_process)
            return rule;
        last = rule;
    }
    return last && directive_says(last, 1, "allow") ? last : NULL;
}

static void check_gate(struct survey *survey, const struct gate *gate)
{
    bool open_to_some = false;
    const struct directive *rule = closing_rule(survey, gate, &open_to_some);
    if (!rule)
        return;
    if (open_to_some || !acl_matches_all(rule, 2))
        finding_set_remedy(survey_add(survey, FINDING_FAULT, gate->check, rule, NULL,
                                      "%s picks clients, and so %s.", gate->name, gate->effect),
                           "%s allow inkling_port\n", gate->name);
    else if (!gate->stores)
        survey_add(survey, FINDING_FAULT, gate->check, rule, "Remove the line.", "%s %s.",
                   gate->name, gate->effect);
    else if (!survey->settings->squid_carp)
        survey_add(survey, FINDING_FAULT, gate->check, rule, "Remove the line.",
                   "by this %s rule Squid caches nothing, so every prefetch is wasted.",
                   gate->name);
}

/* The line that sets the largest object. */
static const struct directive *size_line(const struct squid_conf *conf)
{
    const struct directive *store = squid_conf_last(conf, "cache_dir");
    const struct directive *general = squid_conf_last(conf, "maximum_object_size");
    if (!store) {
        const struct directive *memory = squid_conf_last(conf, "maximum_object_size_in_memory");
        return memory ? memory : general;
    }
    for (size_t i = 4; i < store->count; i++)
        if (span_starts(span_of(store->words[i]), SPAN("max-size=")))
            return store;
    return general;
}

static void check_sizes(struct survey *survey, struct storage_limits limits)
{
    const struct squid_conf *conf = survey->conf;
    if (!limits.memory_bytes && !limits.disk_bytes) {
        survey_add(survey, FINDING_FAULT, "caching", squid_conf_last(conf, "cache_mem"),
                   "Give Squid cache_mem or a cache_dir.",
                   "Squid caches nothing, so every prefetch is wasted.");
        return;
    }

    const struct directive *line = size_line(conf);
    bool by_store = line && directive_says(line, 0, "cache_dir");
    const char *fix = by_store            ? "Raise max-size, or add a cache_dir for larger objects."
                      : limits.disk_bytes ? "Raise maximum_object_size."
                                          : "Add a cache_dir, or raise "
                                            "maximum_object_size_in_memory.";
    uint64_t given = (uint64_t)survey->settings->fetch_max_object_size;
    struct units_text most = units_format(UNIT_SIZE, (double)limits.object_bytes);
    /* A limit that equals Squid's is more than it keeps by the room for headers. */
    if (given > limits.object_bytes + limits.object_bytes / 16)
        finding_set_fix(survey_add(survey, FINDING_WARNING, "object_size", line, NULL,
                                   "Squid stores nothing over %s, but inkling prefetches up to %s.",
                                   most.text, units_format(UNIT_SIZE, (double)given).text),
                        "%s Or leave fetch.max_object_size to follow Squid's limit.", fix);
    else if (!given && by_store && limits.object_bytes < STORAGE_USUAL_MOST_BYTES / 2)
        survey_add(survey, FINDING_WARNING, "object_size", line, fix,
                   "Squid stores nothing over %s, so nothing larger is prefetched.", most.text);
}

static void check_uses(struct survey *survey, struct storage_limits limits)
{
    const struct directive *store = squid_conf_last(survey->conf, "cache_dir");
    if (limits.ignores_uses && survey->settings->tier_layout == LAYOUT_ONE)
        survey_add(survey, FINDING_WARNING, "tier",
                   store ? store : squid_conf_last(survey->conf, "workers"),
                   "Set tier.layout to two or to off, or use a ufs or aufs store.",
                   "a rock store and the workers' shared memory evict objects in turn, used or "
                   "not, so inkling cannot keep a long-term tier in this Squid.");
}

/* Any worker may accept a prefetch, and Squid does not support such stores with several. */
static void check_workers(struct survey *survey)
{
    FOR_DIRECTIVES (store, survey->conf, "cache_dir") {
        if (survey_workers(survey) == 1 || directive_says(store, 1, "rock"))
            continue;
        survey->own_store = store;
        survey_add(survey, FINDING_WARNING, "workers", store,
                   "Use a rock store, or a single worker.",
                   "Squid's workers cannot share a store of this type. A prefetch would land in "
                   "another worker's store than the user's, and can abort a worker, so nothing is "
                   "prefetched.");
        return;
    }
}

/* The snippet has rules of its own in these lists, and the first match wins. */
static struct finding *check_shadows(struct survey *survey, const char *list, const char *effect)
{
    FOR_DIRECTIVES (rule, survey->conf, list) {
        enum acl_verdict verdict = survey_judge(survey, rule, 2);
        bool allows = directive_says(rule, 1, "allow");
        if (!rule->early || (!allows && verdict == ACL_ALWAYS))
            break;
        if (!allows || verdict == ACL_NEVER || directive_has(rule, "inkling_port"))
            continue;
        struct finding *finding =
            survey_add(survey, FINDING_WARNING, "rule_order", rule, MOVE_BELOW,
                       "this %s rule comes before the snippet's, so %s.", list, effect);
        finding->weakens = true;
        return finding;
    }
    return NULL;
}

static void check_transfers(struct survey *survey)
{
    struct finding *collapsing = check_shadows(survey, "collapsed_forwarding_access",
                                               "a user may be given the error that a prefetch met");
    if (collapsing)
        finding_set_remedy(collapsing, "collapsed_forwarding_access deny inkling_port\n");
    check_shadows(survey, "store_miss", "Squid may keep the error that a prefetch met");
    check_shadows(survey, "send_hit", "a prefetch may fail to replace a stale copy");

    const struct directive *limit = squid_conf_next(survey->conf, "range_offset_limit", NULL);
    if (limit && limit->early && !directive_says(limit, 1, "none") &&
        !directive_says(limit, 1, "-1") && survey->settings->squid_requests != WAY_ICAP)
        survey_add(survey, FINDING_WARNING, "rule_order", limit, MOVE_BELOW,
                   "this range_offset_limit comes before the snippet's, so a range of a file that "
                   "is being prefetched may be answered with the whole file.");
}

void survey_caching(struct survey *survey)
{
    for (size_t i = 0; i < COUNT_OF(gates); i++)
        check_gate(survey, &gates[i]);
    if (!survey->settings->squid_carp) {
        struct storage_limits limits = storage_read_limits(survey->conf);
        check_sizes(survey, limits);
        check_uses(survey, limits);
        check_workers(survey);
    }
    check_transfers(survey);
}
