/* Updates: when a repository publishes a newer version of a package that this site's machines
 * take, it is fetched before the first of them asks. The work is done in packages/:
 *
 *   machines.c ──► repositories.c ◄── updates.c ◄── watch.c ◄── the readers of indexes
 *                        └──► offers.c ──► the gate
 */
#include "engine/source/package.h"

#include "base/alloc.h"
#include "engine/source/packages/machines.h"
#include "engine/source/packages/offers.h"
#include "engine/source/packages/watch.h"

#include <stdlib.h>

struct packages {
    struct repositories all;
    uint32_t offered_s;
};

struct repositories *package_repositories(void *state)
{
    return &((struct packages *)state)->all;
}

static void report(const struct repositories *all, struct counters *counters)
{
    struct tally waiting = {0};
    struct tally ready = {0};
    FOR_REPOSITORIES (repository, all) {
        waiting.count += repository->waiting.count;
        waiting.bytes += repository->waiting.bytes;
        ready.count += repository->ready.count;
        ready.bytes += repository->ready.bytes;
    }
    counter_set(counters, COUNT_REPOSITORIES, all->count);
    counter_set(counters, COUNT_PACKAGES_KNOWN, all->packages.count);
    counter_set(counters, COUNT_UPDATES_WAITING, waiting.count);
    counter_set(counters, COUNT_UPDATES_WAITING_BYTES, waiting.bytes);
    counter_set(counters, COUNT_UPDATES_READY, ready.count);
    counter_set(counters, COUNT_UPDATES_READY_BYTES, ready.bytes);
    counter_set(counters, COUNT_LISTS_UNREAD, watch_count_unread(all));
}

static void tick(void *state, struct source_context *context)
{
    struct packages *packages = state;
    uint32_t now_s = model_now_s(context->model);
    watch_advance(&packages->all);
    if (now_s != packages->offered_s)
        offers_advance(&packages->all);
    packages->offered_s = now_s;
    report(&packages->all, context->counters);
}

static bool is_for_anyone(const struct model *model, const struct reply_event *reply)
{
    const struct request_event *request = &reply->request;
    struct address server;
    return request->is_get && !request->authorized && !request->speculative &&
           request->client.length && !reply->aborted && !reply->body.length &&
           !span_has(request->url, '?') &&
           (!address_parse(reply->server, &server) || model_may_reach(model, &server));
}

/* A machine's updater is no person, and its replies need not be storable. */
static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    (void)visit;
    struct repositories *all = package_repositories(state);
    const struct reply_event *reply = noted->event;
    unsigned status = reply->facts.status;
    bool has_file =
        (status == 200 || status == 206 || status == 304) && reply->result != RESULT_LOCAL;
    struct package_file file;
    if (!context->can_read || !is_for_anyone(context->model, reply))
        return;
    if (!package_file_from_url(reply->request.url, &file)) {
        if (has_file && watch_note_reply(all, reply))
            watch_advance(all);
    } else if (has_file) {
        if (reply->facts.shareable && !(reply->facts.vary & VARY_OTHER))
            machines_note_taken(all, reply, &file);
    } else if (status / 100 == 3) {
        machines_note_redirect(all, &reply->request, &file);
    }
}

static void note_answer(void *state, struct source_context *context,
                        const struct noted_answer *noted)
{
    (void)context;
    offers_note_answer(package_repositories(state), noted);
}

static void note_document(void *state, struct source_context *context, const struct read_ask *read,
                          const struct read_answer *answer)
{
    (void)context;
    struct repositories *all = package_repositories(state);
    watch_note_document(all, read, answer);
    watch_advance(all);
    if (answer->result == READ_DONE)
        offers_advance(all);
}

static void *create(struct source_context *context)
{
    struct packages *packages = alloc_zeroed(1, sizeof *packages);
    repositories_init(&packages->all, context);
    return packages;
}

static void destroy(void *state)
{
    repositories_free(package_repositories(state));
    free(state);
}

static size_t memory(const void *state)
{
    return repositories_memory(&((const struct packages *)state)->all);
}

static void forget(void *state, struct span domain)
{
    repositories_forget(package_repositories(state), domain);
}

const struct source_code source_package = {
    .ingredient = INGREDIENT_PACKAGES,
    .hears_all = true,
    .create = create,
    .destroy = destroy,
    .memory = memory,
    .note_reply = note_reply,
    .note_answer = note_answer,
    .note_document = note_document,
    .forget = forget,
    .tick = tick,
};
