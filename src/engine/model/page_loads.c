#include "engine/model/page_loads.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    LOAD_MS = 30 * 1000,     /* what comes later is the user's doing, and no part of the page */
    READING_MS = 300 * 1000, /* within which the next page is a successor */
    REDIRECT_MS = 5 * 1000,  /* within which a browser has followed one */
    NUMBER_MASK = INT32_MAX, /* what a tie holds of a load's number */
    MOST_BYTES = 8 << 20,    /* of all the tables */
};

static void ties_init(struct ties *ties, size_t bytes)
{
    ties->count = bytes / sizeof(struct tie);
    ties->items = alloc_zeroed(ties->count, sizeof(struct tie));
}

void page_loads_init(struct page_loads *loads, const struct objects *objects, struct pages *pages,
                     uint64_t fleet_seed, size_t most_bytes)
{
    size_t bytes = MIN_OF(most_bytes, MOST_BYTES);
    *loads = (struct page_loads){.objects = objects,
                                 .pages = pages,
                                 .fleet_seed = fleet_seed,
                                 .capacity = bytes / 4 / sizeof(struct page_load)};
    loads->ring = alloc_zeroed(loads->capacity, sizeof(struct page_load));
    ties_init(&loads->of_pages, bytes / 4);
    ties_init(&loads->of_parts, bytes / 2);
}

void page_loads_free(struct page_loads *loads)
{
    free(loads->ring);
    free(loads->of_pages.items);
    free(loads->of_parts.items);
}

size_t page_loads_memory(const struct page_loads *loads)
{
    return loads->capacity * sizeof(struct page_load) +
           (loads->of_pages.count + loads->of_parts.count) * sizeof(struct tie);
}

/* Ties. Each is under a mark: a hash of the visit, and of a URL as a referrer would give it. */

static uint64_t mark_of(uint64_t visit_key, uint64_t url_key)
{
    return hash_mix(visit_key + url_key);
}

static struct tie *place_of(const struct ties *ties, uint64_t mark)
{
    return &ties->items[(mark & UINT32_MAX) * ties->count >> 32];
}

static struct tie *find_tie(const struct ties *ties, uint64_t mark)
{
    struct tie *tie = place_of(ties, mark);
    return tie->tag == mark >> 32 ? tie : NULL;
}

static struct tie *make_tie(struct ties *ties, uint64_t mark, const struct page_load *load)
{
    struct tie *tie = place_of(ties, mark);
    if (tie->tag != mark >> 32 || tie->load != load->number)
        *tie = (struct tie){.tag = (uint32_t)(mark >> 32), .load = load->number & NUMBER_MASK};
    return tie;
}

static void tie_origin(const struct page_loads *loads, struct ties *ties, const struct visit *visit,
                       const struct url *url, const struct page_load *load)
{
    struct span with_slash = {url->origin.data, url->origin.length + (url->path.length > 0)};
    make_tie(ties, mark_of(visit->key, hash_span(with_slash, loads->objects->seed)), load);
}

/* NULL if the load has been overwritten, or began longer ago than `most_ms`. */
static struct page_load *find_load(const struct page_loads *loads, uint32_t number,
                                   const struct request_event *request, int64_t most_ms)
{
    struct page_load *load = &loads->ring[number % loads->capacity];
    return number && load->number == number && request->time_ms - load->began_ms <= most_ms ? load
                                                                                            : NULL;
}

static struct page_load *load_of_referrer(const struct page_loads *loads, const struct visit *visit,
                                          const struct request_event *request, int64_t most_ms)
{
    if (!request->referrer.length)
        return find_load(loads, visit->load, request, most_ms);
    uint64_t mark = mark_of(visit->key, hash_span(request->referrer, loads->objects->seed));
    const struct tie *tie = find_tie(&loads->of_pages, mark);
    struct page_load *load = tie ? find_load(loads, tie->load, request, most_ms) : NULL;
    if (!load && (tie = find_tie(&loads->of_parts, mark)))
        load = find_load(loads, tie->load, request, most_ms);
    return load;
}

/* Counting. */

static uint32_t began_s(const struct page_load *load)
{
    return (uint32_t)(load->began_ms / 1000);
}

static void tell(const struct page_loads *loads, const struct page_load *load,
                 enum load_level level, struct page_part part, uint64_t successor)
{
    struct page_news news = {load->sets[level], level == LEVEL_SITE ? 0 : load->page, part,
                             successor};
    if (loads->watcher)
        loads->watcher(loads->watcher_context, &news);
}

static void count_load(const struct page_loads *loads, struct page_load *load,
                       enum load_level level, struct page_set *set)
{
    if (load->counted >> level & 1 && set->loads)
        return;
    load->counted |= (uint8_t)(1U << level);
    page_set_count_loads(set, 1, began_s(load));
    tell(loads, load, level, (struct page_part){0}, 0);
}

static struct page_part part_of(const struct page_load *load, const struct request_event *request,
                                uint32_t id, bool loose)
{
    return (struct page_part){id, LOAD_ONE, delay_from_ms(request->time_ms - load->began_ms),
                              loose};
}

/* A set is made only when there is something to put in it. */
static void count_part(struct page_loads *loads, struct page_load *load, struct page_part part,
                       uint64_t successor)
{
    const struct object *page = objects_get(loads->objects, load->page);
    if (!page)
        return;
    for (enum load_level level = 0; level < (successor ? LEVEL_SITE : LEVEL_COUNT); level++) {
        if (!load->sets[level])
            continue;
        struct page_set *set = pages_obtain(loads->pages, load->sets[level],
                                            objects_origin(loads->objects, page), began_s(load));
        count_load(loads, load, level, set);
        if (successor)
            page_set_add_successor(set, (struct successor){successor, part});
        else
            pages_add_member(loads->pages, set, part);
        tell(loads, load, level, part, successor);
    }
}

static void count_member(struct page_loads *loads, struct page_load *load, struct tie *tie,
                         const struct request_event *request, uint32_t id)
{
    const struct object *page = objects_get(loads->objects, load->page);
    const struct object *object = objects_get(loads->objects, id);
    if (tie->counted || request->ranged || !page || object == page || !object_lasts(object))
        return;
    tie->counted = true;
    count_part(loads, load, part_of(load, request, id, !objects_share_origin(page, object)), 0);
}

/* Pages. */

static uint64_t name_of(const struct page_loads *loads, struct span text, unsigned kind)
{
    /* The top bit keeps a name from being 0. */
    return (hash_span(text, loads->fleet_seed) & ~(uint64_t)SET_KINDS) | kind | 1ULL << 63;
}

static void name_sets(struct page_loads *loads, struct page_load *load,
                      const struct request_event *request, const struct url *url)
{
    struct url from;
    bool is_entry = !url_parse(request->referrer, &from) || !span_equal(from.origin, url->origin);
    unsigned kind = is_entry ? SET_ENTRY : 0;
    uint64_t own = name_of(loads, request->url, kind);
    bool is_new = !pages_find(loads->pages, own);

    struct span query = request->url;
    struct span path = span_cut(&query, '?');
    if (path.length < request->url.length) {
        load->sets[LEVEL_PATH] =
            name_of(loads, span_first(request->url, path.length + 1), kind | SET_COMMON);
        load->without_query = name_of(loads, path, kind);
    }
    /* Most queries never come again. */
    if (!load->without_query || !is_new || objects_get(loads->objects, load->page)->popularity > 1)
        load->sets[LEVEL_PAGE] = own;
    bool has_path_set = load->without_query && pages_find(loads->pages, load->sets[LEVEL_PATH]);
    if (is_entry && is_new && !has_path_set)
        load->sets[LEVEL_SITE] = name_of(loads, url->origin, SET_ENTRY | SET_COMMON);
}

/* A browser follows a redirect with the referrer that it had, and before it asks for any part. */
static struct page_load *load_that_redirected(const struct page_loads *loads,
                                              const struct visit *visit,
                                              const struct request_event *request,
                                              uint32_t referrer)
{
    struct page_load *load = find_load(loads, visit->load, request, REDIRECT_MS);
    const struct object *page = load ? objects_get(loads->objects, load->page) : NULL;
    return page && !load->has_parts && load->referrer == referrer &&
                   (page->flags & (OBJECT_KNOWN | OBJECT_ERROR)) != OBJECT_KNOWN
               ? load
               : NULL;
}

static const struct page_load *begin_load(struct page_loads *loads, struct visit *visit,
                                          const struct request_event *request,
                                          const struct url *url, uint32_t id)
{
    struct page_load begun = {.began_ms = request->time_ms,
                              .number = loads->latest % NUMBER_MASK + 1,
                              .page = id,
                              .referrer =
                                  (uint32_t)hash_span(request->referrer, loads->objects->seed)};
    name_sets(loads, &begun, request, url);

    struct page_load *earlier = load_that_redirected(loads, visit, request, begun.referrer);
    bool loose = !earlier && !request->referrer.length;
    if (!earlier)
        earlier = load_of_referrer(loads, visit, request, READING_MS);
    if (earlier && earlier->page != id)
        count_part(loads, earlier, part_of(earlier, request, id, loose),
                   begun.sets[begun.sets[LEVEL_PAGE] ? LEVEL_PAGE : LEVEL_PATH]);

    loads->latest = begun.number;
    struct page_load *load = &loads->ring[begun.number % loads->capacity];
    *load = begun;
    /* A site's set waits for the first member, or every redirect would thin it out. */
    for (enum load_level level = 0; level < LEVEL_SITE; level++) {
        struct page_set *set =
            load->sets[level] ? pages_find(loads->pages, load->sets[level]) : NULL;
        if (set)
            count_load(loads, load, level, set);
    }
    make_tie(&loads->of_pages, mark_of(visit->key, objects_get(loads->objects, id)->key), load);
    tie_origin(loads, &loads->of_pages, visit, url, load);
    /* Only a page that a browser has declared takes in the requests that have no referrer. */
    if (request->destination == DESTINATION_PAGE)
        visit->load = load->number;
    return load;
}

/* A log may hold referrers and no other header. */
static bool is_for_page(const struct request_event *request, const struct object *object)
{
    if (request->destination != DESTINATION_UNKNOWN)
        return request->destination == DESTINATION_PAGE;
    if (request->headers[VARY_ACCEPT].length && request->referrer.length)
        return false;
    struct span rest = request->url;
    return object->flags & OBJECT_KNOWN ? object->flags & OBJECT_PAGE
                                        : url_looks_like_page(span_cut(&rest, '?'));
}

struct placing page_loads_note_request(struct page_loads *loads, struct visit *visit,
                                       const struct request_event *request, const struct url *url,
                                       uint32_t id)
{
    const struct object *object = objects_get(loads->objects, id);
    if (!request->ranged && is_for_page(request, object))
        return (struct placing){.begun = begin_load(loads, visit, request, url, id)};
    struct page_load *load = load_of_referrer(loads, visit, request, LOAD_MS);
    if (!load)
        return (struct placing){0};

    struct ties *ties = &loads->of_parts;
    load->has_parts = loads->has_parts = true;
    count_member(loads, load, make_tie(ties, mark_of(visit->key, object->key), load), request, id);
    if (!span_starts(request->headers[VARY_ACCEPT], SPAN("image/")))
        tie_origin(loads, ties, visit, url, load);
    return (struct placing){.is_part = request->referrer.length > 0};
}

void page_loads_note_reply(struct page_loads *loads, const struct request_event *request,
                           uint32_t id)
{
    if (!loads->has_parts)
        return;
    uint64_t key = objects_get(loads->objects, id)->key;
    struct tie *tie =
        find_tie(&loads->of_parts, mark_of(visit_key(request, loads->objects->seed), key));
    struct page_load *load = tie ? find_load(loads, tie->load, request, 2LL * LOAD_MS) : NULL;
    if (load)
        count_member(loads, load, tie, request, id);
}
