#include "squid/fit/terms.h"

#include "base/hash.h"
#include "squid/acl.h"
#include "squid/snippet/copies.h"

enum {
    MOST_DEPTH = 64 /* of ACLs within each other; a deeper one counts as changed */
};

struct verdict_of_acl {
    uint64_t key;
    const char *changed;
};

void terms_init(struct terms *terms, const struct squid_conf *due,
                const struct squid_conf *installed)
{
    *terms = (struct terms){.due = due, .installed = installed};
    table_init(&terms->verdicts, sizeof(struct verdict_of_acl));
}

void terms_free(struct terms *terms)
{
    table_free(&terms->verdicts);
}

/* An ACL matches if any one of its values does: a line of all-of, or else a word with the type and
 * the flags before it. This adds each to `values`, or with `adds` false tells whether all are in.
 */
static bool visit_values(struct table *values, const struct squid_conf *snippet, const char *name,
                         bool adds)
{
    bool all_in = true;
    FOR_DIRECTIVES_OF (acl, snippet, "acl", name) {
        bool is_one = acl_has_type(snippet, name, "all-of time");
        uint64_t flags = hash_span(span_of(directive_word(acl, 2)), acl->quoted);
        for (size_t i = 3; i < (is_one ? 4 : acl->count); i++) {
            uint64_t key =
                is_one ? directive_hash(acl, 3, flags) : hash_span(span_of(acl->words[i]), flags);
            if (!is_one && strchr("-+", acl->words[i][0]))
                flags = key;
            else if (adds && values->count < TABLE_MOST_RECORDS)
                table_obtain(values, key);
            else
                all_in &= table_find(values, key) != 0;
        }
    }
    return all_in;
}

static uint64_t text_hash(const struct squid_conf *snippet, const char *name)
{
    uint64_t hash = 0;
    FOR_DIRECTIVES_OF (acl, snippet, "acl", name)
        hash = directive_hash(acl, 2, hash + acl->quoted);
    return hash;
}

static bool has_values_of(const struct squid_conf *wide, const struct squid_conf *narrow,
                          const char *name)
{
    if (text_hash(wide, name) == text_hash(narrow, name))
        return true;
    struct table values;
    table_init(&values, sizeof(uint64_t));
    visit_values(&values, wide, name, true);
    bool has = visit_values(&values, narrow, name, false);
    table_free(&values);
    return has;
}

/* `grows` if the installed term must match at least what the due one does, and else at most. */
static const char *changed_in(struct terms *terms, const char *term, bool grows, unsigned depth)
{
    const char *name = acl_name(term);
    if (!span_starts(span_of(name), SPAN(COPY_PREFIX)) &&
        !span_starts(span_of(name), SPAN(EXEMPTION_PREFIX)))
        return NULL;
    grows ^= term[0] == '!';
    uint64_t key = hash_span(span_of(name), grows);
    const struct verdict_of_acl *known = table_get(&terms->verdicts, key);
    if (known)
        return known->changed;

    const struct squid_conf *narrow = grows ? terms->due : terms->installed;
    const struct squid_conf *wide = grows ? terms->installed : terms->due;
    const char *changed = depth < MOST_DEPTH && has_values_of(wide, narrow, name) ? NULL : name;
    /* Stored first, so that an ACL that names itself ends the descent. */
    struct verdict_of_acl *verdict = table_obtain(&terms->verdicts, key);
    if (acl_has_type(narrow, name, "all-of any-of"))
        FOR_DIRECTIVES_OF (acl, narrow, "acl", name)
            for (size_t i = 3; !changed && i < acl->count; i++)
                changed = changed_in(terms, acl->words[i], grows, depth + 1);
    return verdict->changed = changed;
}

const char *terms_changed(struct terms *terms, const struct directive *rule, size_t first,
                          enum terms_demand demand)
{
    const char *changed = NULL;
    for (size_t i = first; !changed && i < rule->count; i++) {
        changed = changed_in(terms, rule->words[i], true, 0);
        if (!changed && demand == TERMS_EXACTLY)
            changed = changed_in(terms, rule->words[i], false, 0);
    }
    return changed;
}

const struct directive *terms_original(const struct squid_conf *conf, const char *name)
{
    return span_starts(span_of(name), SPAN(COPY_PREFIX "_"))
               ? acl_definition(conf, name + strlen(COPY_PREFIX "_"))
               : NULL;
}
