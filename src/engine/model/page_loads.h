/* Ties each request to the load of a page that it belongs to, and counts it in that page's sets.
 * A request is tied by its referrer: to the page, to a frame, style sheet or script of it, or,
 * since a referrer is cut to its origin when it crosses to another, to the origin of one of these.
 * Over plain HTTP, browsers send no Sec-Fetch-Dest, so a frame looks like a page and is learned as
 * a successor. Where the feed has no referrers, the loads of two tabs blur.
 *
 * Only hashes are kept, in fixed tables, where a newer entry overwrites an older one. */
#ifndef INKLING_ENGINE_MODEL_PAGE_LOADS_H
#define INKLING_ENGINE_MODEL_PAGE_LOADS_H

#include "engine/model/pages.h"
#include "engine/model/visits.h"

/* The sets that a load may be counted in. */
enum load_level {
    LEVEL_PAGE,
    LEVEL_PATH, /* of a page with a query: all pages with that path */
    LEVEL_SITE, /* of a page at which nobody had entered before */
    LEVEL_COUNT,
};

struct page_load {
    uint64_t sets[LEVEL_COUNT]; /* their names; 0 for a level that does not apply */
    uint64_t without_query;     /* the set of the page that has the path alone, or 0 */
    int64_t began_ms;
    uint32_t number;
    uint32_t page;     /* its object */
    uint32_t referrer; /* a hash */
    uint8_t counted;   /* a mask of the levels in whose sets it has been */
    bool has_parts;
};

struct tie {
    uint32_t tag;
    unsigned load : 31; /* its number */
    bool counted : 1;   /* as a member */
};

struct ties {
    struct tie *items;
    size_t count;
};

/* What a load has added to a set. */
struct page_news {
    uint64_t set;
    uint32_t page;         /* 0 if the set is a site's */
    struct page_part part; /* with no object, it is the load itself that was counted */
    uint64_t successor;    /* the set of the part, if that is a page that came next */
};

struct page_loads {
    const struct objects *objects;                                /* not owned */
    struct pages *pages;                                          /* not owned */
    uint64_t fleet_seed;                                          /* of the sets' names */
    void (*watcher)(void *context, const struct page_news *news); /* may be NULL */
    void *watcher_context;

    struct page_load *ring;
    size_t capacity;
    uint32_t latest; /* a number; 0 before the first */
    bool has_parts;  /* any load has had one */
    struct ties of_pages;
    struct ties of_parts; /* apart, since hundreds of them pass for each page */
};

/* What a request is to a page. */
struct placing {
    const struct page_load *begun; /* if it is for a page; it lasts until the next request */
    bool is_part;                  /* its referrer ties it to a load that is under way */
};

void page_loads_init(struct page_loads *loads, const struct objects *objects, struct pages *pages,
                     uint64_t fleet_seed, size_t most_bytes);
void page_loads_free(struct page_loads *loads);
size_t page_loads_memory(const struct page_loads *loads);

struct placing page_loads_note_request(struct page_loads *loads, struct visit *visit,
                                       const struct request_event *request, const struct url *url,
                                       uint32_t id);

/* An object that was new when it was asked for is counted once its reply shows that it lasts. */
void page_loads_note_reply(struct page_loads *loads, const struct request_event *request,
                           uint32_t id);

#endif
