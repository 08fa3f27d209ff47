#include "engine/source/packages/offers.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "engine/source/guess.h"
#include "engine/source/packages/updates.h"
#include "engine/source/packages/watch.h"

enum {
    MOST_QUEUED = 256, /* which leaves the queue to the other sources */
    MOST_OFFERS = 75,  /* of a refused update, which take three days */
    MOST_SPOILED = 4,
    /* For which an update waits to hear whether a companion has it too, or a newer one. A machine
     * may take two minutes to fetch that companion's list. */
    SETTLING_MOST_S = 150,
    PIN_RETRY_S = 60,
    PIN_S = 35 * 86400, /* many sites upgrade once a month */
};

static const struct backoff offer_backoff_s = {.threshold = 1, .first = 2, .longest = 4096};

/* Where to begin: the source's own record corrects them. Each version that nobody took lowers them.
 */
#define UPDATE_ODDS 0.9F
#define ODDS_KEPT 0.75F

static struct offer offer_of(const struct package *package)
{
    return (struct offer){.odds = UPDATE_ODDS * powf(ODDS_KEPT, (float)package->untaken),
                          .source = SOURCE_PACKAGE,
                          .evidence = EVIDENCE_LISTED,
                          .expected = package->update->expected};
}

/* No package manager sends Accept-Encoding for a package, and profile 0 sends none. */
static struct object basis_of(const struct update *update)
{
    return (struct object){.size = (uint32_t)update->expected.size,
                           .vary = 1U << VARY_ACCEPT_ENCODING};
}

static void note_fetched(struct update *update)
{
    update->state = UPDATE_FETCHED;
    update->offer_s = 0;
}

static enum verdict offer_update(struct repositories *all, struct package *package)
{
    struct update *update = package->update;
    struct span url = span_of(update->url);
    struct object basis = basis_of(update);
    enum verdict verdict = guess_offer(all->context, url, &basis, offer_of(package));
    update->object = objects_find(&all->model->objects, url);
    if (verdict == VERDICT_PAUSED)
        return verdict;
    update->offer_count++;
    update->offer_s = model_now_s(all->model) + backoff_wait(offer_backoff_s, update->offer_count);
    if (verdict_info(verdict).is_final || update->offer_count >= MOST_OFFERS)
        update->state = UPDATE_REFUSED;
    else if ((verdict == VERDICT_HELD || verdict == VERDICT_UNDER_WAY) && update->object &&
             source_odds_held(all->context, update->object) > 0.5F)
        note_fetched(update);
    return verdict;
}

static void pin(struct repositories *all, struct package *package)
{
    struct update *update = package->update;
    uint32_t age_s = model_now_s(all->model) - update->found_s;
    struct offer offer = offer_of(package);
    update->offer_s = model_now_s(all->model) + PIN_RETRY_S;
    if (age_s >= PIN_S)
        return;
    /* The model forgets what no user asks for. */
    offer.object = model_obtain(all->context->model, span_of(update->url));
    struct object *object = objects_get(&all->model->objects, offer.object);
    object->size = basis_of(update).size;
    update->is_pinned =
        source_pin(all->context, &offer, all->model->now_ms + 1000LL * (PIN_S - age_s));
}

static bool is_on_its_way(const struct repositories *all, const struct update *update)
{
    return update && update->state == UPDATE_WAITING && update->object &&
           (source_is_queued(all->context, update->object) ||
            source_is_prefetched(all->context, update->object));
}

/* Where a store ID gives two mirrors one key, the second finds the first one's copy. */
static bool awaits_mirror(const struct repositories *all, const struct package *package)
{
    FOR_REPOSITORIES (repository, all) {
        const struct package *other =
            repositories_find_package(all, repository->key, package->taken.file.key);
        if (other && other != package && is_on_its_way(all, other->update) &&
            release_is(&other->update->release, &package->update->release.file) &&
            strcmp(other->update->url, package->update->url) != 0 &&
            !is_on_its_way(all, package->update))
            return true;
    }
    return false;
}

static bool is_settled(const struct repositories *all, const struct repository *repository,
                       const struct update *update)
{
    if (model_now_s(all->model) - update->found_s >= SETTLING_MOST_S)
        return true;
    FOR_REPOSITORIES_IN (companion, all, &repository->companions)
        if (watch_is_behind(all, companion))
            return false;
    return true;
}

/* `room` is the number of offers that the queue may still be given. */
static void advance(struct repositories *all, struct repository *repository,
                    struct package *package, size_t *room)
{
    struct update *update = package->update;
    enum rank rank = updates_rank(all, repository, package);
    if (rank == RANK_NEEDLESS && !package_was_taken(package))
        repositories_remove_package(all, package);
    else if (rank == RANK_NEEDLESS)
        repositories_set_update(all, package, (struct span){0});
    else if (rank == RANK_OUTDATED)
        repositories_unpin(all, update);
    if (rank != RANK_FIRST || update->state == UPDATE_REFUSED)
        return;

    struct tally *tally =
        update->state == UPDATE_WAITING ? &repository->waiting : &repository->ready;
    tally->count++;
    tally->bytes += update->expected.size;
    if (model_now_s(all->model) < update->offer_s)
        return;
    if (update->state == UPDATE_FETCHED) {
        if (!update->is_pinned)
            pin(all, package);
    } else if (*room && !source_is_queued(all->context, update->object) &&
               is_settled(all, repository, update) && !awaits_mirror(all, package)) {
        enum verdict verdict = offer_update(all, package);
        *room = verdict == VERDICT_PAUSED ? 0 : *room - (verdict == VERDICT_PASS);
    }
}

void offers_advance(struct repositories *all)
{
    size_t room = MOST_QUEUED;
    FOR_PACKAGES (package, all)
        room -= room && package->update && package->update->state == UPDATE_WAITING &&
                source_is_queued(all->context, package->update->object);
    FOR_REPOSITORIES (repository, all)
        repository->waiting = repository->ready = (struct tally){0};
    FOR_PACKAGES (package, all) {
        struct repository *repository = package->update && package->update->state != UPDATE_TAKEN
                                            ? repositories_find(all, package->scope)
                                            : NULL;
        if (repository)
            advance(all, repository, package, &room);
    }
}

void offers_note_answer(struct repositories *all, const struct noted_answer *noted)
{
    const struct objects *objects = &all->model->objects;
    const struct object *object = objects_get(objects, noted->offer.object);
    const struct answer *answer = noted->answer;
    struct url_text room;
    struct package_file file;
    if (noted->offer.source != SOURCE_PACKAGE || !object || answer->facts.status != 200 ||
        !package_file_from_url(span_of(objects_url(objects, object, &room)), &file))
        return;
    bool is_held =
        !answer->setback && answer->kind != ANSWER_BROKEN && answer->kind != ANSWER_UNREACHABLE;
    FOR_REPOSITORIES (repository, all) {
        struct package *package = repositories_find_package(all, repository->key, file.key);
        struct update *update = package ? package->update : NULL;
        if (!update || update->object != noted->offer.object || update->state != UPDATE_WAITING ||
            update->expected.digest != noted->offer.expected.digest)
            continue;
        if (is_held) {
            note_fetched(update);
            package->untaken += answer->kind != ANSWER_HELD;
        } else if (answer->setback != SETBACK_GIVEN_UP && ++update->spoiled_count >= MOST_SPOILED) {
            update->state = UPDATE_REFUSED;
        }
    }
}
