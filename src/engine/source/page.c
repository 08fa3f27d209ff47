/* On a request for a page, offers the objects that its earlier loads asked for, and those of the
 * pages that are likely to come next. model/page_loads.c is where they are learned. */
#include "engine/source/source.h"

#include "base/alloc.h"
#include "engine/model/guard.h"

#include <stdlib.h>

enum {
    MOST_WISHES = 2 * SET_MOST_MEMBERS, /* for one request */
    MOST_PAGES = 8,                     /* whose sets one request brings in */
    BUCKET_BITS = 10,
    EARLY_MS = 1000,         /* what comes so soon was named by the page itself */
    LEAST_NOTICE_MS = 50,    /* see is_past() */
    SMALL_WASTE = 64 * 1024, /* bytes that any page may risk */
};

/* A part's odds are its weight over that of the loads, and of this many imagined loads without it.
 * What another site's scripts ask for late, such as advertisements, changes far more often than
 * what a page names itself. A reader's next page is less sure than the target of a redirect. */
#define DOUBT_OF_EARLY 0.1F
#define DOUBT_OF_LATE 0.6F

#define LEAST_ODDS 0.05F
#define LEAST_SUCCESSOR_ODDS 0.3F

struct wish {
    uint32_t object;
    uint32_t wanted_in_ms;
    float odds;
    float waste; /* the bytes that it is expected to cost in vain */
};

/* A page that the visit is loading, or may load soon. */
struct prospect {
    const struct page_set *set;
    float loads; /* those that have had their chance to count a part */
    float odds;
    uint32_t in_ms;
};

/* The work on one request. */
struct burst {
    struct source_context *context;
    struct prospect pages[MOST_PAGES];
    size_t page_count;
    struct wish wishes[MOST_WISHES];
    size_t count;
    uint16_t buckets[1 << BUCKET_BITS]; /* an index of `wishes`, plus one */
    double expected_bytes;              /* that the visit will ask for, held or not */
};

static void *create(struct source_context *context)
{
    struct burst *burst = alloc_zeroed(1, sizeof *burst);
    burst->context = context;
    return burst;
}

static size_t memory(const void *state)
{
    (void)state;
    return sizeof(struct burst);
}

static void add_wish(struct burst *burst, struct wish wish)
{
    if (wish.odds < LEAST_ODDS)
        return;
    size_t at = wish.object * 2654435761U >> (32 - BUCKET_BITS);
    while (burst->buckets[at] && burst->wishes[burst->buckets[at] - 1].object != wish.object)
        at = (at + 1) % COUNT_OF(burst->buckets);
    if (burst->buckets[at]) {
        struct wish *known = &burst->wishes[burst->buckets[at] - 1];
        known->odds = fmaxf(known->odds, wish.odds);
        known->wanted_in_ms = MIN_OF(known->wanted_in_ms, wish.wanted_in_ms);
    } else if (burst->count < MOST_WISHES) {
        burst->wishes[burst->count++] = wish;
        burst->buckets[at] = (uint16_t)burst->count;
    }
}

static struct wish wish_for(const struct prospect *page, const struct page_part *part, bool doubted)
{
    uint32_t delay_ms = delay_to_ms(part->delay);
    float doubt = doubted && delay_ms > EARLY_MS ? DOUBT_OF_LATE : DOUBT_OF_EARLY;
    float share = (float)part->weight / LOAD_ONE / (page->loads + doubt);
    return (struct wish){.object = part->object,
                         .wanted_in_ms = page->in_ms + delay_ms,
                         .odds = page->odds * fminf(share, 1)};
}

/* `is_counted` if the set's loads include the present one. False if it has nothing to tell. */
static bool add_page(struct burst *burst, uint64_t name, bool is_counted, struct wish wish)
{
    const struct page_set *set = name ? pages_find(&burst->context->model->pages, name) : NULL;
    if (!set)
        return false;
    for (size_t i = 0; i < burst->page_count; i++)
        if (burst->pages[i].set == set)
            return true;
    float loads = fmaxf((float)set->loads / LOAD_ONE - (float)is_counted, 0);
    if (burst->page_count < MOST_PAGES)
        burst->pages[burst->page_count++] =
            (struct prospect){set, loads, wish.odds, wish.wanted_in_ms};
    return true;
}

/* The first of these that is known: the page, the page as it is reached the other way, the pages
 * with its path, and the page without its query. And the site, if nobody has entered here yet. */
static void add_requested_page(struct burst *burst, const struct page_load *load)
{
    const struct wish now = {.odds = 1};
    const uint64_t names[] = {load->sets[LEVEL_PAGE], load->sets[LEVEL_PATH], load->without_query};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i] && (add_page(burst, names[i], i <= LEVEL_PATH, now) ||
                         add_page(burst, names[i] ^ SET_ENTRY, false, now)))
            break;
    add_page(burst, load->sets[LEVEL_SITE], false, now);
}

static void add_parts(struct burst *burst, const struct prospect *page, bool with_successors)
{
    const struct page_set *set = page->set;
    /* What one of many pages asked for once is most likely that page's own, and one address typed
     * after another may be chance. */
    bool is_common = set->name & SET_COMMON;
    for (size_t i = 0; i < set->member_count; i++)
        if (set->members[i].weight > LOAD_ONE || !is_common)
            add_wish(burst, wish_for(page, &set->members[i], set->members[i].loose));

    for (size_t i = 0; i < SET_MOST_SUCCESSORS; i++) {
        const struct successor *next = &set->successors[i];
        if (next->page.weight <= LOAD_ONE && (is_common || next->page.loose))
            continue;
        struct wish wish = wish_for(page, &next->page, true);
        if (wish.odds >= LEAST_SUCCESSOR_ODDS)
            add_page(burst, next->set, false, wish);
        if (with_successors)
            add_wish(burst, wish);
    }
}

/* The feed tells of a page only when it has ended. By then the browser is asking for the first
 * objects, and we would not hear of that before we had asked for them again. */
static bool is_past(const struct wish *wish, int64_t elapsed_ms)
{
    return elapsed_ms > LEAST_NOTICE_MS && wish->wanted_in_ms < elapsed_ms + LEAST_NOTICE_MS;
}

/* Keeps the wishes that a prefetch could serve, and says what each puts at risk. */
static void weigh(struct burst *burst, const struct sighting *sighting, int64_t elapsed_ms)
{
    const struct model *model = burst->context->model;
    size_t kept = 0;
    burst->expected_bytes = 0;
    for (size_t i = 0; i < burst->count; i++) {
        struct wish wish = burst->wishes[i];
        const struct object *object = objects_get(&model->objects, wish.object);
        if (!object || wish.object == sighting->object)
            continue;
        burst->expected_bytes += (double)wish.odds * object->size;
        if (is_past(&wish, elapsed_ms) ||
            !source_is_wanted(burst->context, wish.object, sighting->visit->profile) ||
            (object->lifetime_s && object->lifetime_s <= wish.wanted_in_ms / 1000))
            continue;
        float held = source_odds_held(burst->context, wish.object);
        /* The gate is still to hear of those that are barred, and to count why. */
        if (!guard_bans(model, object))
            wish.waste = (1 - held) * (1 - wish.odds) * (float)object->size;
        wish.wanted_in_ms = (uint32_t)MAX_OF(wish.wanted_in_ms - elapsed_ms, 1);
        burst->wishes[kept++] = wish;
    }
    burst->count = kept;
}

static int by_waste_for_a_hit(const void *one, const void *other)
{
    const struct wish *a = one;
    const struct wish *b = other;
    float difference = a->waste * b->odds - b->waste * a->odds;
    return difference != 0 ? (difference > 0) - (difference < 0)
                           : (a->object > b->object) - (a->object < b->object);
}

static int by_urgency(const void *one, const void *other)
{
    const struct wish *a = one;
    const struct wish *b = other;
    return a->wanted_in_ms != b->wanted_in_ms
               ? (a->wanted_in_ms > b->wanted_in_ms) - (a->wanted_in_ms < b->wanted_in_ms)
               : by_waste_for_a_hit(one, other);
}

/* A few large and doubtful objects are most of a page's waste, and few of its hits. They are left
 * out until the page itself keeps to budget.extra_traffic, however much others have saved up. */
static void limit_waste(struct burst *burst)
{
    double share = burst->context->settings->budget_extra_traffic;
    double excess = -fmax(share * burst->expected_bytes, SMALL_WASTE);
    for (size_t i = 0; i < burst->count; i++)
        excess += burst->wishes[i].waste;
    if (excess <= 0)
        return;
    qsort(burst->wishes, burst->count, sizeof(struct wish), by_waste_for_a_hit);
    while (excess > 0 && burst->count)
        excess -= burst->wishes[--burst->count].waste;
}

static void note_request(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request)
{
    struct burst *burst = state;
    const struct model *model = context->model;
    if (!sighting->load)
        return;
    burst->page_count = burst->count = 0;
    add_requested_page(burst, sighting->load);
    if (!burst->page_count)
        return;

    /* The predictor names the next pages, where the visit's steps are one person's. */
    bool with_successors = !sighting->stepped || sighting->among_many;
    memset(burst->buckets, 0, sizeof burst->buckets);
    for (size_t i = 0; i < burst->page_count; i++)
        add_parts(burst, &burst->pages[i], with_successors);
    weigh(burst, sighting, MAX_OF(model->now_ms - request->time_ms, 0));
    limit_waste(burst);
    qsort(burst->wishes, burst->count, sizeof(struct wish), by_urgency);

    for (const struct wish *wish = burst->wishes; wish < burst->wishes + burst->count; wish++)
        source_offer(context, &(struct offer){.object = wish->object,
                                              .profile = sighting->visit->profile,
                                              .odds = wish->odds,
                                              .source = SOURCE_PAGE,
                                              .wanted_in_ms = wish->wanted_in_ms});
}

const struct source_code source_page = {
    .ingredient = INGREDIENT_PAGE_OBJECTS,
    .create = create,
    .destroy = free,
    .memory = memory,
    .note_request = note_request,
};
