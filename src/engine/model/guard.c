#include "engine/model/guard.h"

unsigned guard_bans(const struct model *model, const struct object *object)
{
    const unsigned safe_query = OBJECT_SHARED | OBJECT_EXPLICIT;
    unsigned flags = object->flags;
    unsigned bans = (flags & OBJECT_AUTHORIZED ? BAN_AUTHORIZED : 0) |
                    (flags & OBJECT_PRIVATE ? BAN_PRIVATE : 0) |
                    (flags & OBJECT_ERROR ? BAN_ERROR : 0);
    if (!(flags & OBJECT_KNOWN))
        return bans | BAN_UNKNOWN;
    return bans | (flags & OBJECT_NAMELESS ? BAN_UNKNOWN : 0) |
           (flags & OBJECT_STORABLE ? 0 : BAN_UNSTORABLE) |
           (object->vary & VARY_OTHER ? BAN_VARY : 0) |
           (flags & OBJECT_QUERY && (flags & safe_query) != safe_query ? BAN_QUERY : 0) |
           (object->size > model->settings->fetch_max_object_size ? BAN_TOO_LARGE : 0);
}

unsigned guard_source_bans(const struct model *model, const struct object *object,
                           enum source source)
{
    if (!source_has(source, TRAIT_GUESSES))
        return guard_bans(model, object);
    struct object assumed = *object;
    if (object->flags & OBJECT_GUESSED && !(object->flags & OBJECT_KNOWN))
        assumed.flags |= OBJECT_KNOWN | OBJECT_STORABLE;
    /* A fill repeats a GET that its client keeps sending, so it has no new effect. And a store ID
     * shows that the file is meant for others too, whatever of the query stays in the key. */
    if (source_has(source, TRAIT_ANY_QUERY) ||
        (source == SOURCE_FILL && objects_is_alias(&model->objects, object)))
        object_set_flag(&assumed, OBJECT_QUERY, false);
    /* A fill repeats a URL that its client is repeating, so it has no effect of its own. That the
     * file is for others too, the operator has said by giving it a store ID. */
    struct url_text room;
    if (source == SOURCE_FILL && assumed.flags & OBJECT_QUERY &&
        store_ids_cover(&model->objects.store_ids,
                        span_of(objects_url(&model->objects, object, &room))))
        assumed.flags |= OBJECT_SHARED;
    return guard_bans(model, &assumed);
}

/* Only "*" is special, since URLs are full of "?" and "[". */
static bool matches_pattern(const char *pattern, const char *text)
{
    const char *after_star = NULL;
    const char *retry = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = text;
        } else if (*pattern == *text) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++retry;
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

static bool matches_rule(const char *rule, const char *text, const struct url *url)
{
    /* ".example.com" and "*.example.com" mean what "example.com" does. */
    struct span domain = span_of(rule);
    if (span_starts(domain, SPAN("*.")) || span_starts(domain, SPAN(".")))
        span_cut(&domain, '.');
    if (!span_has(domain, '/') && !span_has(domain, '*') && url_host_within(url->host, domain))
        return true;
    /* A pattern may leave out the scheme. */
    return matches_pattern(rule, text) || matches_pattern(rule, url->authority.data);
}

static bool matches_any(const struct words *rules, const char *text, const struct url *url)
{
    for (size_t i = 0; i < rules->count; i++)
        if (matches_rule(rules->items[i], text, url))
            return true;
    return false;
}

unsigned guard_url_bans(const struct model *model, const char *text, struct url *url)
{
    const struct settings *settings = model->settings;
    if (!url_parse(span_of(text), url))
        return BAN_UNSTORABLE;
    /* Names are resolved by Squid, whose own rule on the prefetch port has the last word. */
    struct address address;
    if (address_parse(url->host, &address) && !model_may_reach(model, &address))
        return BAN_PRIVATE;
    if ((settings->fetch_include.count && !matches_any(&settings->fetch_include, text, url)) ||
        matches_any(&settings->fetch_exclude, text, url))
        return BAN_EXCLUDED;
    return 0;
}

/* The limit on size differs from one Squid to the next, and hides nothing. */
const char *guard_public_url(const struct model *model, const struct object *object,
                             struct url_text *room)
{
    if (guard_bans(model, object) & ~(unsigned)BAN_TOO_LARGE ||
        objects_is_alias(&model->objects, object))
        return NULL;
    struct url url;
    const char *text = objects_url(&model->objects, object, room);
    return guard_url_bans(model, text, &url) ? NULL : text;
}
