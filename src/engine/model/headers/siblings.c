#include "engine/model/headers/siblings.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    BYTES_PER_SLOT = 16 << 10, /* of model.memory, in each table: together under 1% of it */
    LEAST_SLOTS = 256,
    REFERRER_MOST_BYTES = 91, /* longer than nearly any origin */
    EXTENSION_MOST_BYTES = 6, /* as in ".woff2"; a longer ending is part of a name */
};

struct sent_referrer {
    uint32_t tag;
    uint8_t length;
    char text[REFERRER_MOST_BYTES];
};

struct latest_sibling {
    uint32_t tag;
    uint32_t object;
};

void siblings_init(struct siblings *siblings, uint64_t seed, size_t model_memory)
{
    size_t slots = MAX_OF(model_memory / BYTES_PER_SLOT, LEAST_SLOTS);
    *siblings = (struct siblings){
        .seed = seed,
        .origins = DIRECT_TABLE_OF(struct origin_usage, tag, slots),
        .referrers = DIRECT_TABLE_OF(struct sent_referrer, tag, slots),
        .latest = DIRECT_TABLE_OF(struct latest_sibling, tag, 2 * slots),
    };
}

void siblings_free(struct siblings *siblings)
{
    direct_table_free(&siblings->origins);
    direct_table_free(&siblings->referrers);
    direct_table_free(&siblings->latest);
}

size_t siblings_memory(const struct siblings *siblings)
{
    return direct_table_memory(&siblings->origins) + direct_table_memory(&siblings->referrers) +
           direct_table_memory(&siblings->latest);
}

uint32_t siblings_referrer(const struct siblings *siblings, struct span origin,
                           struct span referring)
{
    if (!referring.length)
        return REFERRER_NONE;
    if (span_equal_nocase(origin, referring))
        return REFERRER_OWN;
    return (uint32_t)hash_span(referring, siblings->seed) | 1U << 31;
}

struct span siblings_extension(const struct url *url)
{
    struct span query = url->path;
    struct span path = span_cut(&query, '?');
    for (size_t length = 1; length <= MIN_OF(path.length, EXTENSION_MOST_BYTES); length++) {
        size_t at = path.length - length;
        if (path.data[at] == '.')
            return span_after(path, at);
        if (path.data[at] == '/')
            break;
    }
    return (struct span){0};
}

static uint64_t origin_key(const struct siblings *siblings, struct span origin, uint32_t referrer)
{
    return hash_span(origin, siblings->seed + referrer);
}

static uint64_t sibling_key(const struct siblings *siblings, const struct url *url,
                            uint32_t referrer, bool with_origin)
{
    return hash_span(siblings_extension(url),
                     origin_key(siblings, url->origin, referrer) + with_origin);
}

static void note_referrer(struct siblings *siblings, struct span origin, uint32_t referrer,
                          struct span text)
{
    if (text.length > REFERRER_MOST_BYTES)
        return;
    struct sent_referrer *sent =
        direct_table_obtain(&siblings->referrers, origin_key(siblings, origin, referrer));
    sent->length = (uint8_t)text.length;
    memcpy(sent->text, text.data, text.length);
}

void siblings_learn(struct siblings *siblings, struct object *object, uint32_t id, uint32_t profile,
                    const struct reply_event *reply)
{
    const struct request_event *request = &reply->request;
    struct last_exchange *last = &object->last;
    struct url url;
    struct url referring;
    if (!url_parse(request->url, &url))
        return;
    if (!url_parse(request->referrer, &referring))
        referring.origin = (struct span){0};
    last->referrer = siblings_referrer(siblings, url.origin, referring.origin);
    last->fetch_metadata = request->fetch_metadata;
    last->has_cookie |= request->has_cookie;
    /* A 304 need not repeat these. */
    if (reply->facts.status != 304) {
        last->content = (unsigned)reply->facts.content % 128U;
        last->cors = reply->facts.cors;
    }

    struct origin_usage *usage =
        direct_table_obtain(&siblings->origins, origin_key(siblings, url.origin, REFERRER_NONE));
    usage->profile = profile;
    usage->has_cookies |= last->has_cookie;
    usage->refers_to_itself |= last->referrer == REFERRER_OWN;
    if (last->referrer > REFERRER_OTHER) {
        usage->other_referrer = last->referrer;
        note_referrer(siblings, url.origin, last->referrer, referring.origin);
    }
    struct latest_sibling *latest =
        direct_table_obtain(&siblings->latest, sibling_key(siblings, &url, last->referrer,
                                                           request->headers[VARY_ORIGIN].length));
    latest->object = id;
}

struct origin_usage siblings_usage(const struct siblings *siblings, struct span origin)
{
    const struct origin_usage *usage =
        direct_table_get(&siblings->origins, origin_key(siblings, origin, REFERRER_NONE));
    return usage ? *usage : (struct origin_usage){0};
}

uint32_t siblings_find(const struct siblings *siblings, const struct url *url, uint32_t referrer,
                       bool with_origin)
{
    const struct latest_sibling *latest =
        direct_table_get(&siblings->latest, sibling_key(siblings, url, referrer, with_origin));
    return latest ? latest->object : 0;
}

struct span siblings_spell_referrer(const struct siblings *siblings, struct span origin,
                                    uint32_t referrer)
{
    if (referrer == REFERRER_OWN)
        return origin;
    if (referrer == REFERRER_OTHER)
        referrer = siblings_usage(siblings, origin).other_referrer;
    const struct sent_referrer *sent =
        direct_table_get(&siblings->referrers, origin_key(siblings, origin, referrer));
    return referrer && sent ? (struct span){sent->text, sent->length} : (struct span){0};
}
