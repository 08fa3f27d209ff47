/* Which requests may share the transfer of a prefetch, and which must pass it by.
 *
 * Squid alone sends each range to the origin by itself. Readers who share a transfer in Squid's
 * memory go at the pace of the slowest, and one who asks for bytes that have not come waits for
 * them. So a range joins only where neither can cost anybody more than a few seconds. */
#ifndef INKLING_DAEMON_INTAKE_JOINING_H
#define INKLING_DAEMON_INTAKE_JOINING_H

#include "engine/ask.h"

enum joining {
    JOINING_UNASKED, /* nothing need be said to Squid */
    JOINING_NOW,
    JOINING_NEVER, /* it goes to the origin, as it would without inkling */
    JOINING_LATER, /* its ICAP answer is kept back: see joining_review() */
};

struct arrival {
    uint64_t size; /* 0 if the head states none */
    uint64_t body_bytes;
    int64_t time_ms;
    bool is_unread; /* the daemon is not among its readers: see wire/http/marks.h */
};

/* Who reads the transfer from Squid's memory, and so can stall it. */
enum joiners {
    JOINERS_NONE,
    JOINERS_RANGES, /* each of a range that had come, so none depends on another */
    JOINERS_WHOLE,  /* each of the whole object, who would share a transfer anyway */
    JOINERS_ONE,    /* of an open range, who must stay alone */
};

/* Set `sharing` and the expected size, and zero the rest. */
struct shared_transfer {
    struct sharing sharing;
    struct arrival progress;
    int64_t began_ms; /* when its GET went out. Before, Squid may prove to have the object */
    bool has_head;
    bool has_stalled;
    bool was_awaited_in_vain;
    enum joiners joiners;
    uint64_t joined_bytes; /* of the ranges that have joined it, or wait to */
    uint64_t passed_bytes;
};

enum joining joining_decide(struct shared_transfer *transfer, const struct request_event *request);

/* For a range that was told JOINING_LATER at `asked_ms`. It is told so for FILL_WAIT_S at most. */
enum joining joining_review(struct shared_transfer *transfer, struct byte_range range,
                            int64_t asked_ms, int64_t now_ms);

/* Whether its users are getting the file from the origin instead. */
bool joining_is_outrun(const struct shared_transfer *transfer);

#endif
