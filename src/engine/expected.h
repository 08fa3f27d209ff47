/* What a reply must be like if it is what a user would have got. One that differs is removed from
 * Squid again. A zeroed field accepts anything. */
#ifndef INKLING_ENGINE_EXPECTED_H
#define INKLING_ENGINE_EXPECTED_H

#include "base/event.h"
#include "wire/digest.h"

struct expected_reply {
    uint64_t size;        /* exact */
    uint64_t digest;      /* of the body: see wire/digest.h */
    uint32_t least_bytes; /* for a size that is not exact: stand-ins are small */
    uint32_t validator;
    uint8_t digest_kind;
    uint8_t contents; /* a bit for each enum content_class that will do */
    uint8_t cors;
};

enum {
    CONTENTS_BUT_HTML = 0xff & ~(1 << CONTENT_HTML)
};

/* Whether a reply differs, as far as its head and `body_bytes` of its body show. With `is_whole`,
 * there are no more. */
bool expected_differs(const struct expected_reply *expected, const struct reply_facts *facts,
                      uint64_t body_bytes, bool is_whole);

#endif
