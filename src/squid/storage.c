#include "squid/storage.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/units.h"
#include "base/url.h"
#include "squid/url_rules.h"

#include <stdlib.h>

enum {
    LONGEST_MINUTES = 365 * 24 * 60,
    HEAD_BYTES = 512, /* Squid's limits count the reply's head too */
};

struct refresh_pattern {
    regex_t expression;
    uint32_t least_s;
    uint32_t most_s;
    double share; /* of the time for which the object had not changed */
    bool override_expire;
    bool override_lastmod;
};

struct storage {
    struct refresh_pattern *patterns;
    size_t pattern_count;
    bool overrides_expiry;
    bool stock;
    struct url_rules *cache;
    struct url_rules *store_miss;
    struct storage_limits limits;
};

static uint32_t minutes_to_seconds(const char *word)
{
    long minutes = strtol(word, NULL, 10);
    return (uint32_t)MIN_OF(MAX_OF(minutes, 0), LONGEST_MINUTES) * 60;
}

static void read_pattern(struct storage *storage, const struct directive *line)
{
    struct refresh_pattern *pattern = &storage->patterns[storage->pattern_count];
    bool any_case = directive_says(line, 1, "-i");
    size_t at = any_case || directive_says(line, 1, "+i") ? 2 : 1;
    if (line->count < at + 4 || !url_rules_compile(&pattern->expression, line->words[at], any_case))
        return;
    pattern->least_s = minutes_to_seconds(line->words[at + 1]);
    pattern->share = MAX_OF(strtod(line->words[at + 2], NULL), 0) / 100;
    pattern->most_s = minutes_to_seconds(line->words[at + 3]);
    for (at += 4; at < line->count; at++) {
        pattern->override_expire |= directive_says(line, at, "override-expire");
        pattern->override_lastmod |= directive_says(line, at, "override-lastmod");
    }
    storage->overrides_expiry |= pattern->override_expire;
    storage->pattern_count++;
}

static uint64_t size_in(const struct directive *line, uint64_t usual)
{
    if (!line)
        return usual;
    if (directive_says(line, 1, "none") || directive_says(line, 1, "-1"))
        return UINT64_C(1) << 50;
    struct buffer text = {0};
    double bytes;
    buffer_printf(&text, "%s%s", directive_word(line, 1),
                  directive_says(line, 2, "bytes") ? "" : directive_word(line, 2));
    bool known = units_parse(UNIT_SIZE, buffer_span(&text), &bytes);
    buffer_free(&text);
    return known ? (uint64_t)MIN_OF(bytes, 0x1p50) : usual;
}

/* The size that the last such line gives. */
static uint64_t size_of(const struct squid_conf *conf, const char *name, uint64_t usual)
{
    return size_in(squid_conf_last(conf, name), usual);
}

/* The first line that matches decides. Those with an ACL are taken not to. */
static uint64_t read_whole_below(const struct squid_conf *conf)
{
    FOR_DIRECTIVES (line, conf, "range_offset_limit") {
        bool has_unit = !directive_says(line, 1, "none") && !directive_says(line, 1, "-1");
        size_t rule = has_unit ? 3 : 2;
        if (line->count <= rule || (line->count == rule + 1 && directive_says(line, rule, "all"))) {
            uint64_t limit = size_in(line, 0);
            return limit ? limit + 1 : 0;
        }
    }
    return 0;
}

/* A bare number is of kilobytes here. */
static uint64_t quick_abort_size(const struct squid_conf *conf, const char *name)
{
    const struct directive *line = squid_conf_last(conf, name);
    uint64_t size = size_in(line, 16 << 10);
    return line && line->count == 2 ? size << 10 : size;
}

static struct quick_abort read_quick_abort(const struct squid_conf *conf)
{
    const struct directive *percent = squid_conf_last(conf, "quick_abort_pct");
    struct quick_abort rule = {
        .least_bytes = quick_abort_size(conf, "quick_abort_min"),
        .most_bytes = quick_abort_size(conf, "quick_abort_max"),
        .share = percent ? strtod(directive_word(percent, 1), NULL) / 100 : 0.95,
    };
    FOR_DIRECTIVES (line, conf, "range_offset_limit")
        if (directive_says(line, 1, "none") || directive_says(line, 1, "-1"))
            rule.least_bytes = UINT64_MAX;
    return rule;
}

static void read_store(struct storage_limits *limits, const struct directive *store, uint64_t most)
{
    uint64_t megabytes = 0;
    span_to_number(span_of(directive_word(store, 3)), &megabytes);
    uint64_t bytes = MIN_OF(megabytes, UINT32_MAX) << 20;
    for (size_t at = 4; at < store->count; at++) {
        struct span value = span_of(store->words[at]);
        struct span option = span_cut(&value, '=');
        if (span_equal(option, SPAN("no-store")) || span_equal(option, SPAN("read-only")))
            return;
        if (span_equal(option, SPAN("max-size")))
            span_to_number(value, &most);
    }
    limits->rock_only =
        (limits->rock_only || !limits->disk_bytes) && directive_says(store, 1, "rock");
    limits->has_rock |= directive_says(store, 1, "rock");
    limits->disk_bytes += bytes;
    limits->object_bytes = MAX_OF(limits->object_bytes, MIN_OF(most, bytes));
}

struct storage_limits storage_read_limits(const struct squid_conf *conf)
{
    struct storage_limits limits = {.memory_bytes = size_of(conf, "cache_mem", 256 << 20)};
    uint64_t in_memory = size_of(conf, "maximum_object_size_in_memory", 512 << 10);
    uint64_t on_disk = size_of(conf, "maximum_object_size", STORAGE_USUAL_MOST_BYTES);
    limits.in_memory_bytes = in_memory;
    limits.object_bytes = MIN_OF(in_memory, limits.memory_bytes);
    FOR_DIRECTIVES (store, conf, "cache_dir")
        read_store(&limits, store, on_disk);
    limits.object_bytes -= MIN_OF(limits.object_bytes, HEAD_BYTES);
    const struct directive *workers = squid_conf_last(conf, "workers");
    long count = workers ? strtol(directive_word(workers, 1), NULL, 10) : 1;
    limits.workers = (unsigned)MIN_OF(MAX_OF(count, 1), UINT16_MAX);
    limits.ignores_uses = limits.rock_only || (limits.workers > 1 && !limits.disk_bytes);
    const struct directive *policy = squid_conf_last(
        conf, limits.disk_bytes ? "cache_replacement_policy" : "memory_replacement_policy");
    limits.ranks_by_uses =
        policy && directive_says(policy, 1, "heap") && !directive_says(policy, 2, "LRU");

    limits.whole_below = read_whole_below(conf);
    const struct directive *range_limit = squid_conf_next(conf, "range_offset_limit", NULL);
    limits.hides_range_rule = range_limit && range_limit->early;
    limits.quick_abort = read_quick_abort(conf);
    return limits;
}

bool storage_finishes(struct quick_abort rule, uint64_t done, uint64_t size)
{
    uint64_t left = size - MIN_OF(done, size);
    return left < rule.least_bytes ||
           (left <= rule.most_bytes && (double)done > rule.share * (double)size);
}

uint64_t storage_paced_most_bytes(const struct storage_limits *limits)
{
    return limits->disk_bytes && !limits->has_rock && limits->workers == 1 ? limits->in_memory_bytes
                                                                           : UINT64_MAX;
}

bool storage_serves_early(const struct storage_limits *limits, uint64_t size)
{
    return !limits->hides_range_rule && (!limits->has_rock || size <= limits->in_memory_bytes);
}

uint64_t storage_most_bytes(const struct squid_conf *conf, uint64_t given)
{
    return given ? given : conf ? storage_read_limits(conf).object_bytes : STORAGE_USUAL_MOST_BYTES;
}

struct storage *storage_new(const struct squid_conf *conf)
{
    struct storage *storage = alloc_zeroed(1, sizeof *storage);
    storage->stock = !conf;
    storage->limits.object_bytes = STORAGE_USUAL_MOST_BYTES;
    if (!conf)
        return storage;
    size_t count = 0;
    FOR_DIRECTIVES (line, conf, "refresh_pattern")
        count++;
    storage->patterns = alloc_zeroed(count + 1, sizeof *storage->patterns);
    FOR_DIRECTIVES (line, conf, "refresh_pattern")
        read_pattern(storage, line);
    storage->cache = url_rules_new(conf, "cache");
    storage->store_miss = url_rules_new(conf, "store_miss");
    storage->limits = storage_read_limits(conf);
    return storage;
}

void storage_free(struct storage *storage)
{
    if (!storage)
        return;
    for (size_t i = 0; i < storage->pattern_count; i++)
        regfree(&storage->patterns[i].expression);
    free(storage->patterns);
    url_rules_free(storage->cache);
    url_rules_free(storage->store_miss);
    free(storage);
}

struct storage_limits storage_limits(const struct storage *storage)
{
    return storage->limits;
}

bool storage_admits(const struct storage *storage, struct span url)
{
    return !url_rules_deny(storage->cache, url) && !url_rules_deny(storage->store_miss, url);
}

static const struct refresh_pattern *pattern_for(const struct storage *storage, struct span url)
{
    static const struct refresh_pattern built_in = {.share = 0.2, .most_s = 3 * 86400};
    static const struct refresh_pattern dynamic = {0};
    if (storage->stock)
        return span_has(url, '?') || span_contains_nocase(url, SPAN("/cgi-bin/")) ? &dynamic
                                                                                  : &built_in;
    for (size_t i = 0; i < storage->pattern_count; i++)
        if (url_rules_match(&storage->patterns[i].expression, url))
            return &storage->patterns[i];
    return &built_in;
}

/* The order of the tests is that of Squid's refresh.cc. */
static uint32_t lifetime_under(const struct refresh_pattern *pattern,
                               const struct reply_facts *facts)
{
    if (facts->explicit_lifetime)
        return pattern->override_expire && !facts->strict
                   ? MAX_OF(facts->lifetime_s, pattern->least_s)
                   : facts->lifetime_s;
    double lifetime_s = facts->unchanged_s ? facts->unchanged_s * pattern->share : pattern->least_s;
    if (pattern->override_lastmod && !facts->strict)
        lifetime_s = MAX_OF(lifetime_s, pattern->least_s);
    return (uint32_t)MIN_OF(lifetime_s, pattern->most_s);
}

void storage_judge(const struct storage *storage, struct span url, struct reply_facts *facts)
{
    if (!facts->shareable)
        return;
    if (!facts->explicit_lifetime || storage->overrides_expiry)
        facts->lifetime_s = lifetime_under(pattern_for(storage, url), facts);
    facts->storable = facts->lifetime_s > facts->age_s && storage_admits(storage, url);
}
