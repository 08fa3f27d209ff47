/* Each client's open visit: its group and its latest requests. A client is an address, a label and
 * a User-Agent, and is known here only by a seeded hash of them.
 *
 * Many people may still be one client. Their requests then hop between hosts without a pause, and
 * the steps on each host are kept apart, in a trail: a visit of its own, with the client's key. */
#ifndef INKLING_ENGINE_MODEL_VISITS_H
#define INKLING_ENGINE_MODEL_VISITS_H

#include "base/containers/list.h"
#include "base/containers/table.h"
#include "base/event.h"

enum {
    VISIT_STEPS = 32
};

struct step {
    uint32_t object;
    uint32_t time_ms; /* the low bits: only differences mean anything */
};

/* The clients at one address. */
struct neighbours {
    uint64_t key;
    uint32_t count;
};

struct visit {
    uint64_t place; /* in the table */
    uint64_t key;   /* the client's */
    struct list_node listed;
    struct neighbours *neighbours; /* NULL in a trail */
    int64_t active_ms;
    uint32_t group;
    uint32_t profile; /* of its latest request */
    uint32_t length;  /* steps since it began */
    uint32_t load;    /* the number of its latest page's */

    uint32_t host; /* a hash, of its latest step's */
    uint32_t hopped_s;
    float hops; /* the seconds in which it changed host, faded up to `hopped_s` */
    bool crowded;

    bool robot;       /* as of its latest request */
    bool named_robot; /* by its User-Agent */
    uint32_t crawled_host;
    uint32_t crawl_ends_s;

    uint8_t step_count;
    uint8_t fresh_count;            /* the latest steps that no predictor has filed away yet */
    struct step steps[VISIT_STEPS]; /* the latest first */
};

struct visits {
    struct table table;
    struct table addresses;
    struct list by_activity; /* the longest silent first */
    uint64_t seed;
};

void visits_init(struct visits *visits, uint64_t seed);
void visits_free(struct visits *visits);
size_t visits_memory(const struct visits *visits);

uint64_t visit_key(const struct request_event *request, uint64_t seed);

/* Where a client's steps on a host are kept. Its own visit is under its key. */
uint64_t visit_trail_place(const struct visit *visit, uint32_t host);

struct visit *visits_open(struct visits *visits, const struct request_event *request);
struct visit *visits_open_trail(struct visits *visits, const struct visit *client, uint32_t host);
void visits_close(struct visits *visits, struct visit *visit);

/* The visit that has been silent longest, or NULL. */
struct visit *visits_oldest(const struct visits *visits);

/* Whether so many browsers share its address that it may be several people. */
bool visit_is_among_many(const struct visit *visit);

/* These bring `robot` and `crowded` up to date: for each request, and before each step. */
void visit_judge_robot(struct visit *visit, const struct request_event *request, struct span path,
                       uint32_t host, uint32_t now_s);
void visit_judge_crowd(struct visit *visit, uint32_t host, uint32_t now_s);

void visit_add_step(struct visit *visit, uint32_t object, int64_t time_ms);

/* Takes back the latest step to an object. */
void visit_remove_step(struct visit *visit, uint32_t object);

/* How many steps back the object was last asked for, or VISIT_STEPS if it is not there. */
size_t visit_find_step(const struct visit *visit, uint32_t object);

#endif
