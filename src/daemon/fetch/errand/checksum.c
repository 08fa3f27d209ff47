#include "daemon/fetch/errand/checksum.h"

#include "base/alloc.h"

struct checksum {
    struct errand errand;
    uint64_t expected;
};

static bool on_arrived(struct exchange *exchange, struct span part)
{
    digest_add(((struct errand *)exchange)->digest, part);
    return exchange->facts.status == 200;
}

static void on_ended(struct exchange *exchange, enum ending ending)
{
    struct checksum *checksum = (struct checksum *)exchange;
    struct answer answer = {.kind = ending == ENDING_WHOLE ? ANSWER_HELD : ANSWER_ABSENT};
    if (ending == ENDING_WHOLE && digest_finish(checksum->errand.digest) != checksum->expected)
        answer.setback = SETBACK_UNEXPECTED;
    errand_finish(&checksum->errand, answer);
}

void checksum_start(struct errands *errands, const struct ask *ask, ask_answered *answered,
                    void *context)
{
    static const struct exchange_handler handler = {on_arrived, on_ended};
    struct checksum *checksum = alloc_zeroed(1, sizeof *checksum);
    struct errand *errand = &checksum->errand;
    errand_open(errand, errands, ask, &handler, answered, context);
    errand->digest = digest_new(ask->expected.digest_kind);
    checksum->expected = ask->expected.digest;
    errand_send(errand, &errands->settings->squid_proxy, NULL, errand->local_headers);
}
