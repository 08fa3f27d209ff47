/* What is known about each URL. An object's id is its slot and that slot's generation, so an id
 * kept after the object was forgotten resolves to nothing. 0 is no id.
 *
 * A slot that has been through all its generations is parked until a sweep has cleared the model
 * of old ids. So none of them comes to name another URL.
 *
 * An object is what Squid stores under one key. Where a store ID helper gives several URLs that
 * key, they all find it, and its text is one of them: an alias, which may hold a signature. */
#ifndef INKLING_ENGINE_MODEL_OBJECTS_H
#define INKLING_ENGINE_MODEL_OBJECTS_H

#include "base/event.h"
#include "base/url.h"
#include "engine/model/origins.h"
#include "engine/model/store_ids.h"

/* Saved models hold these bits. */
enum object_flag {
    OBJECT_KNOWN = 1 << 0,      /* a whole reply has been seen */
    OBJECT_STORABLE = 1 << 1,   /* by a shared cache */
    OBJECT_EXPLICIT = 1 << 2,   /* its lifetime is not a heuristic */
    OBJECT_PAGE = 1 << 3,       /* HTML */
    OBJECT_QUERY = 1 << 4,      /* Squid's key has one */
    OBJECT_SHARED = 1 << 5,     /* two distinct clients have asked for it */
    OBJECT_AUTHORIZED = 1 << 6, /* it has been requested with Authorization */
    OBJECT_PRIVATE = 1 << 7,    /* its server's address may not be prefetched from */
    OBJECT_ERROR = 1 << 8,      /* the last reply was an error, a redirect, or empty (204) */
    OBJECT_GUESSED = 1 << 9,    /* a guess named it; until it is known, its facts are borrowed */
    OBJECT_ABSENT = 1 << 10,    /* the origin said that the guess does not exist */
    OBJECT_FOREIGN = 1 << 11,   /* its reply was seen by another daemon, and not by this one */
    OBJECT_NAMELESS = 1 << 12,  /* only its hash is known, until a client asks for it */
    OBJECT_PLAYLIST = 1 << 13,  /* HLS or DASH */
    OBJECT_LIVE = 1 << 14,      /* part of a live stream, whose next broadcast may reuse the URL */
};

/* Of a user's last request and its reply, what a prefetch must repeat or get. Accept and Origin are
 * in the object's profile. */
struct last_exchange {
    uint32_t referrer; /* see siblings.h */
    uint16_t fetch_metadata;
    uint8_t cors;
    uint8_t content : 7; /* enum content_class; if that is unknown, all of this may be */
    bool has_cookie : 1; /* any request has had one */
};

struct object {
    uint64_t key;
    struct stored_url *stored_url; /* see objects_url() */
    uint32_t size;                 /* saturates */
    uint32_t lifetime_s;
    uint32_t requested_s; /* when a user last asked; if none has, when it was guessed */
    uint32_t profile;     /* of the request behind the last reply */
    float popularity;     /* requests, faded up to `epoch` */
    struct last_exchange last;
    uint16_t epoch;
    uint16_t flags;
    uint16_t fetch_ms; /* of the last miss; saturates */
    uint16_t client;   /* a few bits of the first client's hash, until it is shared */
    uint8_t rank;      /* how early in a visit it is usually asked for, from 1; 0 if unknown */
    uint8_t gap;       /* the binary logarithm of the seconds between its last two requests */
    uint8_t vary;
    uint8_t agents; /* a bit for each User-Agent that has asked, until it is shared */
};

enum {
    OBJECTS_MOST_PARKED = 1 << 16 /* so that the table is bounded even if no sweep ends */
};

struct objects {
    struct table table;
    uint16_t *generations; /* by slot, packed so that checking an id rarely misses the cache */
    size_t generation_capacity;
    uint32_t *parked; /* slots, the earliest first */
    size_t parked_count;
    size_t parked_capacity;
    struct origins origins;
    struct arena urls;
    struct store_ids store_ids;
    uint64_t seed;
};

void objects_init(struct objects *objects, uint64_t seed);
void objects_free(struct objects *objects);
size_t objects_memory(const struct objects *objects);

/* The key that the URL's object has, or would get. */
uint64_t objects_key(const struct objects *objects, struct span url);

uint32_t objects_find(const struct objects *objects, struct span url);
/* Adds the URL if it is new, and names it if it was nameless. It has no NUL, and at most
 * URL_MOST_BYTES. */
uint32_t objects_obtain(struct objects *objects, struct span url);
void objects_remove(struct objects *objects, uint32_t id);

/* Adds a nameless object, unless the key is there. Its text is `marks` (see origins.h). */
uint32_t objects_obtain_nameless(struct objects *objects, uint64_t key, struct span marks);

/* Makes an object that of a URL whose store ID has none. */
void objects_identify(struct objects *objects, uint32_t id, struct span url);

/* Puts the `count` slots that were parked first back to use. */
void objects_unpark(struct objects *objects, size_t count);

struct url_text {
    char text[URL_MOST_BYTES + 1];
};

/* Spells the object's URL into `room`, and returns it. */
const char *objects_url(const struct objects *objects, const struct object *object,
                        struct url_text *room);

/* Gives the object the text of a URL that finds it. What an earlier URL met is then forgotten. */
void objects_respell(struct objects *objects, uint32_t id, struct span url);

bool objects_has_url(const struct objects *objects, const struct object *object, struct span url);

/* Whether the object's URL is not its key. False for a zeroed object. */
bool objects_is_alias(const struct objects *objects, const struct object *object);

/* Its scheme and authority, which last until an object is removed or respelled. */
struct span objects_origin(const struct objects *objects, const struct object *object);

bool objects_share_origin(const struct object *one, const struct object *other);
bool objects_is_doomed(const struct objects *objects, const struct object *object);

/* The id of the object in a slot, or 0. */
uint32_t objects_id_at(const struct objects *objects, uint32_t slot);

static inline uint32_t object_slot(uint32_t id)
{
    return id & TABLE_MOST_RECORDS;
}

/* An id as the key of a direct table whose tag is the id. */
static inline uint64_t object_id_key(uint32_t id)
{
    return (uint64_t)id << 32 | object_slot(id);
}

static inline bool objects_has(const struct objects *objects, uint32_t id)
{
    return id && objects->generations[object_slot(id)] == id >> TABLE_SLOT_BITS;
}

/* Hints that objects_get() will soon be called. */
static inline void objects_warm(const struct objects *objects, uint32_t id)
{
    uint32_t slot = object_slot(id);
    if (slot >= objects->table.end)
        return;
    warm_line(&objects->generations[slot]);
    warm_both_ends(table_at(&objects->table, slot), sizeof(struct object));
}

/* NULL if the object has been forgotten. */
static inline struct object *objects_get(const struct objects *objects, uint32_t id)
{
    return objects_has(objects, id) ? table_peek(&objects->table, object_slot(id)) : NULL;
}

static inline void object_set_flag(struct object *object, enum object_flag flag, bool on)
{
    object->flags = (uint16_t)(on ? object->flags | flag : object->flags & ~flag);
}

/* Whether its last reply was one that a cache keeps for others. */
static inline bool object_lasts(const struct object *object)
{
    const unsigned good = OBJECT_KNOWN | OBJECT_STORABLE;
    return (object->flags & (good | OBJECT_ERROR | OBJECT_AUTHORIZED)) == good;
}

/* Records a whole reply with status 200. */
void object_learn_reply(struct object *object, const struct reply_facts *facts, uint64_t size);

#endif
