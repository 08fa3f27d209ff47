/* What the engine asks of Squid, and what it is told came of it. */
#ifndef INKLING_ENGINE_ASK_H
#define INKLING_ENGINE_ASK_H

#include "engine/expected.h"

enum ask_kind {
    ASK_FETCH,   /* unless a fresh copy is held */
    ASK_REFRESH, /* unless the copy stays fresh for `min_fresh_s` */
    ASK_TOUCH,   /* use the copy, if there is one: held or absent */
    ASK_PROMOTE, /* copy it from the front Squid to the long-term one: held or absent */
    ASK_AUDIT,   /* touch it in the long-term Squid: held or absent */
    ASK_RELEASE, /* drop it from the long-term Squid: absent */
    ASK_ADVICE,  /* fetch the traffic advice of the URL's origin; only the bytes are answered */
    ASK_COMPARE, /* whether the origin gives us what it gave a user: fetched, unexpected or not */
    ASK_REMOVE,  /* take it out of Squid: absent, or held if that has failed */
    ASK_GIVE_UP, /* end the ask under way that has this ticket; only that one is answered */
};

struct ask_traits {
    bool fetches;   /* its object, from upstream if need be */
    bool long_term; /* only the long-term Squid can answer it */
};

static inline struct ask_traits ask_traits(enum ask_kind kind)
{
    static const struct ask_traits table[] = {
        [ASK_FETCH] = {.fetches = true},
        [ASK_REFRESH] = {.fetches = true},
        [ASK_TOUCH] = {0},
        [ASK_PROMOTE] = {.long_term = true},
        [ASK_AUDIT] = {.long_term = true},
        [ASK_RELEASE] = {.long_term = true},
        [ASK_ADVICE] = {0},
        [ASK_COMPARE] = {0},
        [ASK_REMOVE] = {0},
        [ASK_GIVE_UP] = {0},
    };
    return table[kind];
}

/* What is on its way when a transfer is broken off: a TCP window of the usual size. So a reply that
 * passes its reservation by less is cheaper to finish. */
enum {
    ASK_LEEWAY_BYTES = 64 * 1024
};

/* Of a body, by ASK_COMPARE. A stand-in or a login page differs long before. */
enum {
    COMPARED_BYTES = 128 * 1024
};

enum {
    /* Up to this size a reply fits into socket buffers, so no reader can stall its transfer. */
    SMALL_MOST_BYTES = 1 << 20,
    SEGMENT_MOST_BYTES = 16 << 20, /* of video: a larger file is played slowly, and sought in */
    FILL_WAIT_S = 15, /* for one range: a quarter of the minute after which downloaders give up */
};

/* On what terms users may share a prefetch's transfer. Squid reads from the origin no faster than
 * the slowest of those who read from its memory. */
struct sharing {
    uint64_t paced_most_bytes; /* users read a larger object from disk, each at their own pace */
    uint64_t front_bytes;      /* downloaders up to here wait for the transfer; 0 if none does */
    bool is_fill;              /* it is for users who ask for ranges */
    bool may_be_outrun;        /* it is given up if ranges pass it by, and hardly any join it */
    bool is_stored;            /* no rule of Squid's is known to keep it out of the cache */
};

/* The spans last until the next call into the engine. */
struct ask {
    uint32_t ticket; /* for engine_answer() */
    enum ask_kind kind;
    struct span url;
    struct span headers[VARY_HEADER_COUNT];
    uint8_t vary;         /* the mask of headers that select the variant, empty ones included */
    struct span referrer; /* an origin */
    uint16_t fetch_metadata;
    struct expected_reply expected;
    uint32_t min_fresh_s;
    uint32_t expected_ms; /* how long its fetch has taken before; 0 if unknown */
    uint64_t expected_bytes;
    uint64_t reserved_bytes; /* to pass them by more than the leeway, call an ask_extended */
    uint64_t most_bytes;
    bool has_aliases; /* a store ID helper may give users' URLs of this path the same key */
    struct sharing sharing;
    bool surely_absent; /* no probe is needed. If Squid has it after all, the answer is "held" */
    bool accepts_stale; /* a touch finds a copy that has expired too */
    bool verify;        /* probe after fetching, to see whether Squid kept it */
};

enum answer_kind {
    ANSWER_HELD,        /* Squid has a fresh copy, and nothing went upstream */
    ANSWER_ABSENT,      /* it has none, and nothing went upstream */
    ANSWER_FETCHED,     /* a whole reply came from upstream; `facts` has its status */
    ANSWER_REVALIDATED, /* Squid renewed its copy with a round trip */
    ANSWER_BROKEN,      /* the transfer did not end with a whole reply that is of use */
    ANSWER_UNREACHABLE, /* Squid did not answer */
};

/* Why a prefetch came to nothing, where the kind and the status would mislead. */
enum setback {
    SETBACK_NONE,
    SETBACK_TOO_LARGE,    /* broken: over `most_bytes` or Squid's limit; `facts.size` if known */
    SETBACK_NO_ROOM,      /* broken: the budget or the daily cap has no room for its true size */
    SETBACK_UNEXPECTED,   /* broken: it was not as expected, and has been removed from Squid */
    SETBACK_GIVEN_UP,     /* broken: by ASK_GIVE_UP */
    SETBACK_HIDDEN_ERROR, /* broken: the origin failed, and Squid served its stale copy instead */
    SETBACK_DENIED,       /* fetched: the error is Squid's own, by its rules; no bytes */
    SETBACK_DECLINED,     /* fetched: the origin declined to let this one URL be prefetched */
    SETBACK_NOT_KEPT,     /* fetched: a good reply, which `verify` did not find in the cache */
};

/* Whether the answer says nothing against the origin's health. */
static inline bool setback_spares_host(enum setback setback)
{
    return setback != SETBACK_NONE && setback != SETBACK_HIDDEN_ERROR;
}

struct answer {
    enum answer_kind kind;
    enum setback setback;
    bool unresolved;       /* Squid's DNS does not know the host */
    bool tls_failed;       /* between Squid and the origin */
    uint64_t bytes;        /* of the reply, as far as it was read from upstream */
    uint64_t unread_bytes; /* what Squid fetches besides, after we hung up: to be charged too */
    struct reply_facts facts;
    struct span head; /* of the last reply, if Squid is real; it lasts for the call */
};

/* Whether an ask under way may take so many bytes in all. */
typedef bool ask_extended(void *context, uint32_t ticket, uint64_t bytes);

typedef void ask_answered(void *context, uint32_t ticket, const struct answer *answer);

#endif
