#include "engine/model/store_ids.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    RULE_SLOTS = 1024,
    EXCEPTION_SLOTS = 8192,
    START_MOST_BYTES = 127,
    MOST_DROPPED = 16, /* a URL that S3 has signed has up to 9 parameters */
    /* Replies that must agree with a rule that has replaced another, before it is used. Where no
     * rule fits, none is then in use. */
    PROBATION_REPLIES = 8,
};

/* For the URLs that have one start, which ends before a slash, and one extension. Helpers often
 * treat a mirror's packages and its indexes differently. The rule of the longest start holds. */
struct rule {
    uint64_t key;
    uint32_t dropped[MOST_DROPPED]; /* hashes of names; others stay, so a new name merges nothing */
    uint8_t dropped_count;
    uint8_t probation;
    bool keeps_start;
    bool decodes; /* Squid undoes the escapes of a key that the helper has not put in quotes */
    char new_start[START_MOST_BYTES + 1];
};

struct exception {
    uint64_t url;
    struct store_key key;
};

/* Where a rule applies in a URL. */
struct place {
    struct rule *rule; /* NULL if there is none */
    uint64_t key;
    size_t start_bytes;
};

void store_ids_init(struct store_ids *ids, uint64_t seed)
{
    *ids = (struct store_ids){
        .rules = DIRECT_TABLE_OF(struct rule, key, RULE_SLOTS),
        .exceptions = DIRECT_TABLE_OF(struct exception, url, EXCEPTION_SLOTS),
        .seed = seed,
    };
}

void store_ids_free(struct store_ids *ids)
{
    direct_table_free(&ids->rules);
    direct_table_free(&ids->exceptions);
}

size_t store_ids_memory(const struct store_ids *ids)
{
    return direct_table_memory(&ids->rules) + direct_table_memory(&ids->exceptions);
}

/* Predicting. */

/* The longest start of at most `most_bytes`. */
static struct place find_place(const struct store_ids *ids, struct span url, size_t most_bytes,
                               bool needs_rule)
{
    struct place found = {0};
    struct url parts;
    if (!url_parse(url, &parts))
        return found;
    struct span rest = span_first(url_without_query(url), most_bytes + 1);
    uint64_t key = hash_span(url_extension(url), ids->seed);
    for (size_t length = 0; span_has(rest, '/'); length++) {
        struct span step = span_cut(&rest, '/');
        key = hash_span(step, key);
        length += step.length;
        struct rule *rule = direct_table_get(&ids->rules, key);
        if (length >= parts.origin.length && (rule || !needs_rule))
            found = (struct place){rule, key, length};
    }
    return found;
}

static struct place find_rule(const struct store_ids *ids, struct span url)
{
    return ids->rules.records ? find_place(ids, url, url.length, true) : (struct place){0};
}

bool store_ids_cover(const struct store_ids *ids, struct span url)
{
    const struct rule *rule = find_rule(ids, url).rule;
    return rule && (rule->dropped_count || !rule->keeps_start);
}

static uint32_t name_of(struct span parameter)
{
    return (uint32_t)hash_span(url_parameter_name(parameter), 0);
}

static bool drops(const struct rule *rule, struct span parameter)
{
    uint32_t name = name_of(parameter);
    for (size_t i = 0; i < rule->dropped_count; i++)
        if (rule->dropped[i] == name)
            return true;
    return false;
}

static char *put(char *end, struct span text)
{
    return text.length ? mempcpy(end, text.data, text.length) : end;
}

static struct span apply(const struct rule *rule, size_t start_bytes, struct span url,
                         struct store_id_text *room)
{
    struct span start = rule->keeps_start ? span_first(url, start_bytes) : span_of(rule->new_start);
    struct span rest = span_after(url, start_bytes);
    if (start.length + rest.length > sizeof room->text)
        return url;
    char *end = put(room->text, start);
    end = put(end, rule->dropped_count ? span_cut(&rest, '?') : rest);
    for (char separator = '?'; rule->dropped_count && rest.length;) {
        struct span parameter = span_cut(&rest, '&');
        if (drops(rule, parameter))
            continue;
        *end++ = separator;
        end = put(end, parameter);
        separator = '&';
    }
    struct span key = {room->text, (size_t)(end - room->text)};
    return rule->decodes ? url_decode(key, room->text) : key;
}

struct span store_ids_spell(const struct store_ids *ids, struct span url,
                            struct store_id_text *room)
{
    struct place place = find_rule(ids, url);
    return place.rule && !place.rule->probation ? apply(place.rule, place.start_bytes, url, room)
                                                : url;
}

static struct store_key key_of(const struct store_ids *ids, struct span text)
{
    return (struct store_key){hash_span(text, ids->seed), span_has(text, '?')};
}

struct store_key store_ids_predict(const struct store_ids *ids, struct span url)
{
    const struct exception *exception =
        ids->exceptions.records ? direct_table_get(&ids->exceptions, hash_span(url, ids->seed))
                                : NULL;
    struct store_id_text room;
    return exception ? exception->key : key_of(ids, store_ids_spell(ids, url, &room));
}

/* Learning. */

static bool gives(const struct rule *rule, size_t start_bytes, struct span url, struct span key)
{
    struct store_id_text room;
    return span_equal(apply(rule, start_bytes, url, &room), key);
}

static bool has_parameter(struct span query, struct span name)
{
    while (query.length)
        if (span_equal(url_parameter_name(span_cut(&query, '&')), name))
            return true;
    return false;
}

/* Has a rule drop the parameters that the key lacks. False if it still does not give the key. */
static bool fit(struct rule *rule, size_t start_bytes, struct span url, struct span key)
{
    struct span kept = span_after(key, url_without_query(key).length + 1);
    for (struct span query = span_after(url, url_without_query(url).length + 1); query.length;) {
        struct span parameter = span_cut(&query, '&');
        if (!has_parameter(kept, url_parameter_name(parameter)) && !drops(rule, parameter) &&
            rule->dropped_count < MOST_DROPPED)
            rule->dropped[rule->dropped_count++] = name_of(parameter);
    }
    rule->decodes |= !gives(rule, start_bytes, url, key);
    return gives(rule, start_bytes, url, key);
}

/* A URL's path as a key would hold it. */
static struct span path_like(struct span path, struct span key, struct store_id_text *room)
{
    path = url_without_query(path);
    return span_has(url_without_query(key), '%') ? path : url_decode(path, room->text);
}

/* Makes the rule that gives this key when it applies after `start_bytes`. False if none does. */
static bool derive(struct rule *rule, size_t start_bytes, struct span url, struct span key)
{
    struct store_id_text room;
    struct span kept = path_like(span_after(url, start_bytes), key, &room);
    struct span start = url_without_query(key);
    if (start.length < kept.length)
        return false;
    start.length -= kept.length;
    *rule = (struct rule){.keeps_start = span_equal(start, span_first(url, start_bytes))};
    return (rule->keeps_start || span_copy_to(start, rule->new_start, sizeof rule->new_start)) &&
           fit(rule, start_bytes, url, key);
}

static void put_rule(struct store_ids *ids, struct place place, struct rule rule)
{
    rule.key = place.key;
    *(struct rule *)direct_table_replace(&ids->rules, place.key) = rule;
    ids->generation++;
}

/* The rule that held was wrong, or there was none. A wide rule stays for the directories that it
 * is right about, and this URL's gets one of its own. */
static void correct(struct store_ids *ids, struct place held, struct span url, struct span path,
                    struct span key)
{
    struct rule rule;
    if (held.rule) {
        rule = *held.rule;
        if (fit(&rule, held.start_bytes, url, key)) {
            put_rule(ids, held, rule);
            return;
        }
    }
    struct store_id_text room;
    struct span like = path_like(path, key, &room);
    size_t own_bytes = like.length - url_shared_path_bytes(like, url_without_query(key));
    struct place place = find_place(ids, url, url.length - path.length + own_bytes, false);
    if (place.start_bytes <= held.start_bytes)
        place = find_place(ids, url, url.length, false);
    if (!derive(&rule, place.start_bytes, url, key)) {
        if (!held.rule)
            return;
        rule = (struct rule){.keeps_start = true};
    }
    rule.probation = place.rule ? PROBATION_REPLIES : 0;
    put_rule(ids, place, rule);
}

void store_ids_learn(struct store_ids *ids, struct span url, struct span store_id)
{
    struct span key = store_id.length ? store_id : url;
    struct url parts;
    if (!url_parse(url, &parts))
        return;
    struct place held = find_rule(ids, url);
    if (held.rule ? !gives(held.rule, held.start_bytes, url, key) : !span_equal(url, key)) {
        if (span_starts(parts.path, SPAN("/")))
            correct(ids, held, url, parts.path, key);
    } else if (held.rule && held.rule->probation) {
        ids->generation += --held.rule->probation == 0;
    }

    uint64_t url_hash = hash_span(url, ids->seed);
    struct store_id_text room;
    if (span_equal(store_ids_spell(ids, url, &room), key))
        direct_table_remove(&ids->exceptions, url_hash);
    else
        ((struct exception *)direct_table_obtain(&ids->exceptions, url_hash))->key =
            key_of(ids, key);
}
