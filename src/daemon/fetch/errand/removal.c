#include "daemon/fetch/errand/removal.h"

#include "base/alloc.h"
#include "base/log.h"
#include "daemon/fetch/ask_headers.h"

enum step {
    STEP_PURGE,
    /* Snippets before 0.3.0 deny PURGE. Squid takes a method that it does not know to have changed
     * the object, which leaves its variants out of reach until one is fetched again. */
    STEP_DROP,
    STEP_PURGE_LONG_TERM,
    STEP_PROBE,
};

struct removal {
    struct errand errand;
    enum step step;
    bool was_held;
};

static void begin(struct removal *removal, enum step step)
{
    static const char *const methods[] = {"PURGE", "DROP", "PURGE", NULL};
    struct errand *errand = &removal->errand;
    const struct settings *settings = errand->all->settings;
    /* The front of an array passes requests on, and might pass this one to the origin. */
    if (step == STEP_DROP && settings->squid_carp)
        step++;
    if (step == STEP_PURGE_LONG_TERM && settings->tier_layout != LAYOUT_TWO)
        step++;
    removal->step = step;
    if (step == STEP_PURGE_LONG_TERM)
        errand_send(errand, &settings->tier_promotion, methods[step], errand->headers);
    else
        errand_send(errand, &settings->squid_proxy, methods[step], errand->local_headers);
}

static bool on_arrived(struct exchange *exchange, struct span part)
{
    (void)part;
    return exchange->facts.status != 200 || ((struct removal *)exchange)->step != STEP_PROBE;
}

static void on_ended(struct exchange *exchange, enum ending ending)
{
    (void)ending;
    struct removal *removal = (struct removal *)exchange;
    struct errand *errand = &removal->errand;
    unsigned status = exchange->facts.status;
    if (!status && removal->step != STEP_PURGE_LONG_TERM) {
        errand_finish(errand, (struct answer){.kind = ANSWER_UNREACHABLE});
    } else if (removal->step != STEP_PROBE) {
        bool purged = removal->step == STEP_PURGE && status == 200;
        removal->was_held |= status == 200;
        begin(removal, purged ? STEP_PURGE_LONG_TERM : removal->step + 1);
    } else if (status / 100 == 2) {
        if (!counter_get(errand->all->counters, COUNT_REMOVALS_FAILED))
            log_warning("Squid has kept an object that inkling asked it to remove. Run `inkling "
                        "connect`, in case its snippet is too old to allow that");
        counter_add(errand->all->counters, COUNT_REMOVALS_FAILED, 1);
        errand_finish(errand, (struct answer){.kind = ANSWER_HELD});
    } else {
        errand_finish(errand, (struct answer){.kind = ANSWER_ABSENT,
                                              .facts.status = removal->was_held ? 200 : 404});
    }
}

void removal_start(struct errands *errands, const struct ask *ask, ask_answered *answered,
                   void *context)
{
    static const struct exchange_handler handler = {on_arrived, on_ended};
    struct removal *removal = alloc_zeroed(1, sizeof *removal);
    errand_open(&removal->errand, errands, ask, &handler, answered, context);
    ask_headers_add(&removal->errand.local_headers, "Range", SPAN("bytes=0-0"));
    begin(removal, STEP_PURGE);
}
