/* What pages are made of. A set holds the lasting objects that the loads of a page asked for, with
 * how often and how soon, and the pages that came next. Each load weighs more than the one before,
 * so a set follows a page that changes. A set is known by a hash alone: its page may be private. */
#ifndef INKLING_ENGINE_MODEL_PAGES_H
#define INKLING_ENGINE_MODEL_PAGES_H

#include "engine/model/objects.h"

enum {
    LOAD_ONE = 1024, /* the weight of the latest load */
    SET_MOST_MEMBERS = 256,
    SET_MOST_SUCCESSORS = 6,
};

/* What each load leaves of the weight of earlier ones. */
#define KEPT_PER_LOAD 0.875F

/* The low bits of a set's name. Saved models and batches hold them. */
enum set_kind {
    SET_ENTRY = 1 << 0,  /* of loads that came from another site, with nothing cached yet */
    SET_COMMON = 1 << 1, /* of many pages: a site's, or those that differ in their query alone */
    SET_KINDS = SET_ENTRY | SET_COMMON,
};

/* An object of a page, or the page of a successor. */
struct page_part {
    uint32_t object;
    uint16_t weight; /* of the loads that asked for it */
    uint8_t delay;   /* after the request for the page; see delay_to_ms() */

    /* A member on another origin than the page; a successor that was neither linked from the page
     * nor redirected to. */
    bool loose;
};

struct successor {
    uint64_t set; /* 0 in an empty place */
    struct page_part page;
};

struct page_set {
    uint64_t name;
    struct page_part *members; /* they may move whenever any set gains or loses one */
    uint32_t origin;           /* a slot of pages.origins */
    uint32_t loaded_s;
    uint16_t loads; /* their weight */
    uint16_t epoch;
    uint16_t member_count;
    struct successor successors[SET_MOST_SUCCESSORS];
};

struct pages {
    struct table table;
    struct arena members;
    struct origins origins;
    size_t member_count;
    size_t most_bytes;
    uint32_t hand;
    uint16_t epoch;
};

void pages_init(struct pages *pages, uint64_t seed, size_t most_bytes);
void pages_free(struct pages *pages);
size_t pages_memory(const struct pages *pages);

/* These return sets whose weights are faded to date, or NULL. */
struct page_set *pages_at(struct pages *pages, uint32_t slot);
struct page_set *pages_find(struct pages *pages, uint64_t name);

/* Adds the set if it is new, and may forget others to make room. `origin` is the page's, or its
 * marks (see origins.h). */
struct page_set *pages_obtain(struct pages *pages, uint64_t name, struct span origin,
                              uint32_t now_s);

/* Returns the weight that one of these loads now has. */
float page_set_count_loads(struct page_set *set, uint32_t count, uint32_t now_s);

/* These add the part's weight, up to that of the loads. A full set drops its weakest. */
void pages_add_member(struct pages *pages, struct page_set *set, struct page_part member);
void page_set_add_successor(struct page_set *set, struct successor successor);

/* Drops the set in a slot if it has faded or its origin is doomed, and else the parts of it that
 * have faded or are forgotten. */
void pages_tidy(struct pages *pages, uint32_t slot, const struct objects *objects);

/* Delays are kept on a logarithmic scale, in steps of 6%, up to 40 minutes. */
uint8_t delay_from_ms(int64_t ms);
uint32_t delay_to_ms(uint8_t delay);

#endif
