/* A job's record: its order, and each of its URLs with what has come of it. The record alone says
 * what is left to do, so a job goes on from its file. */
#ifndef INKLING_DAEMON_JOBS_RECORD_H
#define INKLING_DAEMON_JOBS_RECORD_H

#include "base/containers/table.h"
#include "daemon/fetch/manual_outcome.h"
#include "daemon/jobs/order.h"
#include "engine/ask.h"

enum {
    JOBS_MOST = 64,
    JOBS_MOST_BYTES = 48 << 20, /* for the URLs of all jobs: some 300,000 of the usual length */
    JOB_MOST_VARIANTS = 255,
};

/* What a URL may be read as. Job files hold these numbers. */
enum job_role {
    ROLE_GIVEN,  /* whatever it turns out to be */
    ROLE_OBJECT, /* nothing: an image that answers with HTML is not a page */
    ROLE_PAGE,   /* a page, or else a playlist */
    ROLE_STYLE,
    ROLE_PLAYLIST,
    ROLE_SITEMAP,
    ROLE_FRAME, /* as a page, but its own frames are not read */
    ROLE_COUNT,
};

struct job_item {
    uint64_t key;
    char *url;
    const struct job_item *target; /* of a redirect; not saved */
    struct expected_reply expected;
    uint64_t size;
    uint32_t expires_s; /* Unix time */
    uint32_t lifetime_s;
    uint16_t outcome; /* enum manual_outcome */
    uint16_t unread;  /* the same: why what it names was not followed; or MANUAL_PENDING */
    uint16_t status;
    uint8_t role;
    uint8_t depth;   /* documents and redirects between it and a URL that was given */
    uint8_t variant; /* its place in `variants` */
    uint8_t failures;
    bool pinned;
};

enum job_state {
    JOB_DRAFT, /* its list is still coming */
    JOB_FETCHING,
    JOB_CHECKING, /* whether its last objects have pushed out its first */
    JOB_KEEPING,
    JOB_DONE,
    JOB_STATE_COUNT,
};

struct job_record {
    uint32_t number;
    struct job_order order;
    enum job_state state;
    int64_t created_s; /* Unix time, as the next */
    int64_t finished_s;
    uint64_t spent_bytes; /* toward order.max_bytes */
    struct table items;   /* never removed, so their slots are in order of arrival */
    json_t *variants;     /* see manual_fetch_variant(); the first is empty */
    size_t bytes;         /* of memory, for the items */
    size_t *all_bytes;    /* the same for all jobs */
    uint64_t seed;
    bool changed; /* since it was saved */
};

#define FOR_ITEMS(each, record)                                                                    \
    for (uint32_t each##_slot = 1; each##_slot < (record)->items.end; each##_slot++)               \
        for (struct job_item *each = table_at(&(record)->items, each##_slot); (each); (each) = NULL)

/* `all_bytes` must outlive the record. */
void job_record_init(struct job_record *record, size_t *all_bytes, uint64_t seed);
void job_record_free(struct job_record *record);

struct job_item *job_record_find(const struct job_record *record, struct span url);

/* The URL's item, which is added if it is new. NULL if the jobs have no room for it. */
struct job_item *job_record_add(struct job_record *record, struct span url, enum job_role role,
                                unsigned depth);

/* Takes over the variant, and gives its place. 0 if there are too many. */
uint8_t job_record_add_variant(struct job_record *record, json_t *variant);

/* Gives an item's values, which the record owns, and returns their mask. */
uint8_t job_record_headers(const struct job_record *record, const struct job_item *item,
                           struct span headers[VARY_HEADER_COUNT]);

/* Until when its objects are wanted; 0 if the order does not say. */
int64_t job_record_until_s(const struct job_record *record);

const char *job_state_name(enum job_state state);

#endif
