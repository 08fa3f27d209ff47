/* Updates: when a repository publishes a newer version of a package that this site's machines
 * take, it is fetched before the first of them asks. packages/ finds them, and this offers them. */
#include "engine/source/package.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "engine/source/guess.h"
#include "engine/source/packages/watch.h"

#include <stdlib.h>

enum {
    MOST_QUEUED = 256, /* which leaves the queue to the other sources */
    MOST_OFFERS = 75,  /* of a refused update, which take three days */
};

static const struct backoff offer_backoff_s = {.threshold = 1, .first = 2, .longest = 4096};

/* Where to begin: the source's own record corrects them. Each version that nobody took lowers them.
 */
#define UPDATE_ODDS 0.9F
#define ODDS_KEPT 0.75F

struct packages {
    struct repositories all;
    uint32_t offered_s;
};

struct repositories *package_repositories(void *state)
{
    return &((struct packages *)state)->all;
}

static void drop_update(struct repositories *all, struct package *package)
{
    repositories_set_update(all, package, (struct span){0}, 0);
}

static enum verdict offer_update(struct repositories *all, struct source_context *context,
                                 struct package *package)
{
    struct span url = span_of(package->update_url);
    /* Neither apt nor dnf sends Accept-Encoding for a package, and profile 0 sends none. */
    struct object basis = {.size = package->update_size, .vary = 1U << VARY_ACCEPT_ENCODING};
    struct offer offer = {.odds = UPDATE_ODDS * powf(ODDS_KEPT, (float)package->untaken),
                          .source = SOURCE_PACKAGE,
                          .evidence = EVIDENCE_LISTED};
    enum verdict verdict = guess_offer(context, url, &basis, offer);
    package->update_object = objects_find(&all->model->objects, url);
    if (verdict == VERDICT_PAUSED)
        return verdict;
    package->offer_count++;
    package->offer_s =
        model_now_s(all->model) + backoff_wait(offer_backoff_s, package->offer_count);
    if (verdict_info(verdict).is_final || package->offer_count == MOST_OFFERS)
        drop_update(all, package);
    return verdict;
}

static void offer_updates(struct repositories *all, struct source_context *context)
{
    size_t queued = 0;
    FOR_PACKAGES (package, all)
        queued += package->update_object && source_is_queued(context, package->update_object);
    enum verdict verdict = VERDICT_PASS;
    FOR_PACKAGES (package, all)
        if (package->update_url && queued < MOST_QUEUED && verdict != VERDICT_PAUSED &&
            model_now_s(all->model) >= package->offer_s &&
            !source_is_queued(context, package->update_object)) {
            verdict = offer_update(all, context, package);
            queued += verdict == VERDICT_PASS;
        }
}

static void tick(void *state, struct source_context *context)
{
    struct packages *packages = state;
    uint32_t now_s = model_now_s(context->model);
    watch_advance(&packages->all, context);
    if (packages->all.update_count && now_s != packages->offered_s) {
        offer_updates(&packages->all, context);
        packages->offered_s = now_s;
    }
    struct counters *counters = context->counters;
    counter_set(counters, COUNT_REPOSITORIES, packages->all.count);
    counter_set(counters, COUNT_PACKAGES_KNOWN, packages->all.packages.count);
    counter_set(counters, COUNT_UPDATES_WAITING, packages->all.update_count);
}

static bool is_for_anyone(const struct model *model, const struct reply_event *reply)
{
    const struct request_event *request = &reply->request;
    struct address server;
    return request->is_get && !request->authorized && !request->speculative &&
           request->client.length && !reply->aborted && !reply->body.length &&
           reply->result != RESULT_LOCAL &&
           (reply->facts.status == 200 || reply->facts.status == 206 ||
            reply->facts.status == 304) &&
           !span_has(request->url, '?') &&
           (!address_parse(reply->server, &server) || model_may_reach(model, &server));
}

/* A machine's updater is no person, and its replies need not be storable. */
static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    (void)visit;
    struct packages *packages = state;
    const struct reply_event *reply = noted->event;
    struct package_file file;
    if (!context->can_read || !is_for_anyone(context->model, reply))
        return;
    if (package_file_from_url(reply->request.url, &file)) {
        if (reply->facts.shareable && !(reply->facts.vary & VARY_OTHER))
            repositories_note_taken(&packages->all, &reply->request, &file);
    } else if (watch_note_reply(&packages->all, reply)) {
        watch_advance(&packages->all, context);
    }
}

/* Suites share their files, so several repositories may have named this one. */
static void note_answer(void *state, struct source_context *context,
                        const struct noted_answer *noted)
{
    struct repositories *all = &((struct packages *)state)->all;
    const struct objects *objects = &context->model->objects;
    const struct object *object = objects_get(objects, noted->offer.object);
    const struct answer *answer = noted->answer;
    struct url_text room;
    struct package_file file;
    if (noted->offer.source != SOURCE_PACKAGE || !object || answer->facts.status != 200 ||
        answer->kind == ANSWER_BROKEN || answer->kind == ANSWER_UNREACHABLE)
        return;
    struct span url = span_of(objects_url(objects, object, &room));
    if (!package_file_from_url(url, &file))
        return;
    FOR_REPOSITORIES (repository, all) {
        struct package *package = repositories_find_package(all, repository->key, file.key);
        if (package && span_equal(url, span_of(package->update_url))) {
            package->file = file;
            package->untaken += answer->kind != ANSWER_HELD;
            drop_update(all, package);
        }
    }
}

static void note_document(void *state, struct source_context *context, const struct read_ask *read,
                          const struct read_answer *answer)
{
    struct packages *packages = state;
    watch_note_document(&packages->all, read, answer);
    watch_advance(&packages->all, context);
    if (document_is_index(read->kind))
        offer_updates(&packages->all, context);
}

static void *create(struct source_context *context)
{
    struct packages *packages = alloc_zeroed(1, sizeof *packages);
    repositories_init(&packages->all, context->model, context->settings);
    return packages;
}

static void destroy(void *state)
{
    repositories_free(&((struct packages *)state)->all);
    free(state);
}

static size_t memory(const void *state)
{
    return repositories_memory(&((const struct packages *)state)->all);
}

static void forget(void *state, struct span domain)
{
    repositories_forget(&((struct packages *)state)->all, domain);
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
