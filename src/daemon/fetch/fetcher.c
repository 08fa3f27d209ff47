#include "daemon/fetch/fetcher.h"

#include "base/alloc.h"
#include "daemon/fetch/errand/comparison.h"
#include "daemon/fetch/errand/removal.h"
#include "daemon/fetch/steps.h"

#include <stdlib.h>

struct fetcher *fetcher_new(struct transfers *transfers, const struct settings *settings,
                            ask_answered *answered, void *context)
{
    struct fetcher *fetcher = alloc_zeroed(1, sizeof *fetcher);
    *fetcher = (struct fetcher){.transfers = transfers,
                                .settings = settings,
                                .answered = answered,
                                .context = context,
                                .squid_may_collapse = true};
    fetcher->errands = (struct errands){
        .transfers = transfers, .settings = settings, .counters = &fetcher->counters};
    return fetcher;
}

void fetcher_free(struct fetcher *fetcher)
{
    if (!fetcher)
        return;
    errands_cancel(&fetcher->errands);
    steps_cancel_all(fetcher);
    free(fetcher);
}

void fetcher_extend_by(struct fetcher *fetcher, ask_extended *extended, void *context)
{
    fetcher->extended = extended;
    fetcher->extended_context = context;
}

void fetcher_cancel_all(struct fetcher *fetcher)
{
    steps_cancel_all(fetcher);
}

void fetcher_post_on(struct fetcher *fetcher, struct under_way *board)
{
    fetcher->board = board;
}

uint64_t fetcher_upstream_bytes(const struct fetcher *fetcher)
{
    return fetcher->upstream_bytes;
}

void fetcher_add_upstream_bytes(struct fetcher *fetcher, uint64_t bytes)
{
    fetcher->upstream_bytes += bytes;
}

const struct counters *fetcher_counters(const struct fetcher *fetcher)
{
    return &fetcher->counters;
}

void fetcher_note_reload(struct fetcher *fetcher)
{
    recent_forget(&fetcher->recent, &fetcher->counters);
    fetcher->squid_may_collapse = true;
}

void fetcher_start(struct fetcher *fetcher, const struct ask *ask)
{
    if (ask->kind == ASK_GIVE_UP)
        steps_give_up(fetcher, ask->ticket);
    else
        fetcher_start_for(fetcher, ask, fetcher->answered, fetcher->context);
}

void fetcher_start_for(struct fetcher *fetcher, const struct ask *ask, ask_answered *answered,
                       void *context)
{
    if (ask->kind == ASK_COMPARE)
        comparison_start(&fetcher->errands, ask, answered, context);
    else if (ask->kind == ASK_REMOVE)
        removal_start(&fetcher->errands, ask, answered, context);
    else
        steps_begin(fetcher, ask, answered, context);
}
