#include "engine/expected.h"

#include "base/alloc.h"

static bool size_differs(const struct expected_reply *expected, uint64_t size, bool is_final)
{
    uint64_t least = expected->size ? expected->size : expected->least_bytes;
    return (expected->size && size > expected->size) || (is_final && size < least);
}

bool expected_differs(const struct expected_reply *expected, const struct reply_facts *facts,
                      uint64_t body_bytes, bool is_whole)
{
    return (expected->contents && !(expected->contents >> facts->content & 1)) ||
           (expected->cors && expected->cors != facts->cors) ||
           (expected->validator && expected->validator != facts->validator) ||
           size_differs(expected, MAX_OF(facts->size, body_bytes), is_whole || facts->size);
}
