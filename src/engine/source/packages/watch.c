#include "engine/source/packages/watch.h"

#include "base/alloc.h"
#include "base/containers/backoff.h"
#include "engine/source/packages/machines.h"
#include "engine/source/packages/updates.h"

#include <stdlib.h>

enum {
    /* A repository is checked after half the time since it last changed, within these bounds. */
    CHECK_LEAST_S = 20,
    CHECK_MOST_S = 3600,
    CHECK_FAILED_S = 600,
    LIFETIME_MOST_S = 86400, /* for which an index's own lifetime puts off a check */
    FOLLOW_LEAST_MS = 2000,  /* between the checks that follow machines' own */
    UPDATING_MS = 5000,
    TOP_BYTES = 1024, /* what a check is expected to cost */
    TOP_MOST_BYTES = 4 << 20,
    TOP_LIST_MOST_BYTES = 128 << 20,

    /* How long a machine is given to fetch a changed list, which we can then read for nothing. */
    WAIT_LEAST_MS = 1000,
    WAIT_BYTES_PER_MS = 200,
    WAIT_MOST_MS = 120 * 1000,

    /* A list that has not changed is read again when there is more to look for in it. */
    QUIET_MS = 500,             /* until a machine has taken all that it came for */
    REREAD_BYTES_PER_MS = 1000, /* Debian's main list every 9 s: a tenth of a core at most */
    REFETCH_MS = 86400 * 1000,  /* if Squid does not hold it */

    MOST_ATTEMPTS = 8,
    MOST_READS = 8, /* at once, which leaves room for pages and playlists */
};

/* A mirror may publish a list some minutes after the index that names it. */
static const struct backoff attempt_backoff_s = {.threshold = 1, .first = 15, .longest = 3600};

/* The places in which a list is looked for, in turn. */
enum list_step {
    STEP_PLAIN = 1 << 0,
    STEP_ORIGIN = 1 << 1,
    STEP_COUNT = 1 << 2,
};

static bool top_is_list(const struct repository *repository)
{
    return repository->ecosystem->top_kind == repository->ecosystem->list_kind;
}

static bool has_changed(const struct package_list *list)
{
    return list->url && list->edition != list->read_edition;
}

static bool is_unread(const struct repository *repository, const struct package_list *list)
{
    return has_changed(list) || (list->url && list->kind == repository->ecosystem->list_kind &&
                                 list->read_serial != repository->serial);
}

/* Machines' requests */

static void note_top(struct repositories *all, struct repository *repository,
                     const struct reply_event *reply)
{
    machines_note_use(all, repository, &reply->request);
    repository->is_open |= reply->facts.shareable;
    bool is_new = reply->result == RESULT_MISS && reply->facts.status == 200;
    repository->has_news |= is_new || !repository->is_listed;
    repository->fetched_ms = is_new ? all->model->now_ms : repository->fetched_ms;
    for (size_t i = 0; is_new && i < repository->list_count; i++)
        repository->lists[i].was_asked_for = false;
}

bool watch_note_reply(struct repositories *all, const struct reply_event *reply)
{
    struct span url = reply->request.url;
    if (!url_is_repository_metadata(url))
        return false;
    struct repository *top = repositories_obtain(all, url);
    if (top) {
        note_top(all, top, reply);
        return true;
    }
    FOR_REPOSITORIES (repository, all) {
        const struct ecosystem *ecosystem = repository->ecosystem;
        uint64_t id =
            ecosystem->list_asked ? ecosystem->list_asked(span_of(repository->url), url) : 0;
        struct package_list *list = repository_list(repository, id, true);
        if (!list)
            continue;
        repository->has_news |= !repository->is_listed;
        list->was_asked_for = true;
        if (list != repository->reading_list)
            list->step = 0;
        list->due_ms = 0;
    }
    return true;
}

/* Reads */

static bool ask_to_read(const struct repositories *all, struct repository *repository,
                        struct read_ask read)
{
    if (read.from_origin && !repository->is_open)
        return false;
    struct wanted_packages *wanted =
        read.kind == repository->ecosystem->list_kind ? repositories_wanted(all, repository) : NULL;
    read.tag = repository->key;
    read.wanted = wanted;
    repository->reading_serial = repository->serial;
    repository->is_reading = source_read_document(all->context, SOURCE_PACKAGE, &read);
    free(wanted);
    return repository->is_reading;
}

static bool read_top(const struct repositories *all, struct repository *repository,
                     bool from_origin)
{
    struct read_ask read = {
        .kind = repository->ecosystem->top_kind,
        .url = span_of(repository->url),
        .from_origin = from_origin,
        .expected_bytes = top_is_list(repository) ? repository->top_size + TOP_BYTES : TOP_BYTES,
        .most_bytes = top_is_list(repository) ? TOP_LIST_MOST_BYTES : TOP_MOST_BYTES,
    };
    if (from_origin && repository->is_listed)
        read.validator = repository->validator;
    return ask_to_read(all, repository, read);
}

static bool read_list(const struct repositories *all, struct repository *repository,
                      struct package_list *list)
{
    int64_t now_ms = all->model->now_ms;
    if (!is_unread(repository, list) || now_ms < list->due_ms || list->attempts >= MOST_ATTEMPTS)
        return false;
    bool from_origin = list->step & STEP_ORIGIN;
    if (!has_changed(list) &&
        (now_ms < repository->serial_ms + QUIET_MS ||
         now_ms < list->read_ms + (int64_t)list->expected.size / REREAD_BYTES_PER_MS ||
         (from_origin && list->fetched_ms && now_ms < list->fetched_ms + REFETCH_MS)))
        return false;
    struct read_ask read = {
        .kind = list->kind,
        .url = span_of(list->step & STEP_PLAIN && list->plain_url ? list->plain_url : list->url),
        .from_origin = from_origin,
        .expected = list->expected,
        .expected_bytes = list->expected.size,
        .most_bytes = list->expected.size + TOP_MOST_BYTES,
    };
    if (!ask_to_read(all, repository, read))
        return false;
    repository->reading_list = list;
    return true;
}

/* Any other file that the top index names, such as that of module streams, says how to read the
 * lists of packages, which therefore wait for it. */
static bool read_lists(const struct repositories *all, struct repository *repository)
{
    struct package_list *end = repository->lists + repository->list_count;
    for (struct package_list *list = repository->lists; list < end; list++)
        if (has_changed(list) && list->kind != repository->ecosystem->list_kind)
            return read_list(all, repository, list);
    for (struct package_list *list = repository->lists; list < end; list++)
        if (read_list(all, repository, list))
            return true;
    return false;
}

static void advance(const struct repositories *all, struct repository *repository)
{
    int64_t now_ms = all->model->now_ms;
    if (top_is_list(repository) && repository->top_serial != repository->serial &&
        now_ms >= repository->serial_ms + QUIET_MS) {
        /* If Squid does not hold it, the next check brings it whole. */
        repository->top_serial = repository->serial;
        repository->validator = (struct read_validator){0};
        repository->has_news = true;
    }
    if (repository->has_news) {
        repository->has_news = !read_top(all, repository, false);
        return;
    }
    if (!repository->has_packages || read_lists(all, repository))
        return;
    if (!repository->check_ms)
        repository->check_ms = now_ms + CHECK_LEAST_S * 1000LL;
    if (now_ms >= repository->check_ms && read_top(all, repository, true))
        repository->checked_ms = now_ms;
}

void watch_advance(struct repositories *all)
{
    size_t reading = 0;
    FOR_REPOSITORIES (repository, all)
        reading += repository->is_reading;
    FOR_REPOSITORIES (repository, all) {
        if (repository->is_reading)
            continue;
        if (model_now_s(all->model) - repository->used_s > REPOSITORY_MEMORY_S) {
            repositories_remove(all, repository);
        } else if (reading < MOST_READS) {
            advance(all, repository);
            reading += repository->is_reading;
        }
    }
}

bool watch_is_behind(const struct repositories *all, const struct repository *repository)
{
    for (size_t i = 0; repository->has_packages && i < repository->list_count; i++)
        if (has_changed(&repository->lists[i]) && !repository->lists[i].attempts &&
            repository->is_open)
            return true;
    return repository->has_news || (repository->is_reading && !repository->reading_list) ||
           (repository->is_open && repository->check_ms &&
            repository->check_ms <= all->model->now_ms);
}

size_t watch_count_unread(const struct repositories *all)
{
    size_t count = 0;
    FOR_REPOSITORIES (repository, all) {
        if (!repository->has_packages)
            continue;
        if (top_is_list(repository))
            count += repository->top_serial != repository->serial || repository->has_news ||
                     repository->is_reading;
        for (size_t i = 0; i < repository->list_count; i++)
            count += !repository->is_listed || is_unread(repository, &repository->lists[i]);
    }
    return count;
}

/* Answers */

/* Whether a machine has just heard of the change that we see, and will fetch what it needs. */
static bool is_updating(const struct repositories *all, const struct repository *repository)
{
    return repository->fetched_ms && all->model->now_ms - repository->fetched_ms < UPDATING_MS;
}

/* Suites publish together, and a machine takes the newest version that any of them has. */
static void note_packages(struct repositories *all, struct repository *repository,
                          const struct index_contents *contents)
{
    int64_t now_ms = all->model->now_ms;
    if (!repository->has_packages || !updates_note_list(all, repository, contents))
        return;
    FOR_REPOSITORIES_IN (companion, all, &repository->companions)
        if (companion != repository && companion->has_packages && !is_updating(all, companion) &&
            now_ms - companion->checked_ms >= UPDATING_MS)
            companion->check_ms = now_ms;
}

static void note_listed(struct repositories *all, struct repository *repository,
                        const struct listed_file *file)
{
    struct package_list *list = repository_list(repository, file->id, file->is_for_all);
    if (!list || (list->url && file->edition == list->edition))
        return;
    if (list->read_edition && file->edition != list->read_edition)
        repository->changed_s = model_now_s(all->model);
    repositories_set_text(all, &list->url, span_of(file->url));
    repositories_set_text(all, &list->plain_url, span_of(file->plain_url));
    list->expected = expected_of(file);
    list->edition = file->edition;
    list->kind = file->kind;
    list->attempts = list->step = 0;
    list->due_ms = 0;
    if (is_updating(all, repository) && !list->was_asked_for)
        list->due_ms =
            all->model->now_ms +
            MIN_OF(WAIT_LEAST_MS + (int64_t)list->expected.size / WAIT_BYTES_PER_MS, WAIT_MOST_MS);
}

static bool names(const struct index_contents *contents, uint64_t id)
{
    for (size_t i = 0; i < contents->count; i++)
        if (contents->files[i].id == id)
            return true;
    return false;
}

static void note_top_contents(struct repositories *all, struct repository *repository,
                              const struct read_answer *answer)
{
    const struct index_contents *contents = &answer->document.index;
    if (top_is_list(repository)) {
        if (repository->top_size && repository->top_size != answer->facts.size)
            repository->changed_s = model_now_s(all->model);
        note_packages(all, repository, contents);
    } else {
        for (size_t i = 0; i < contents->count; i++)
            note_listed(all, repository, &contents->files[i]);
        for (size_t i = 0; i < repository->list_count; i++)
            if (!names(contents, repository->lists[i].id))
                repositories_set_text(all, &repository->lists[i].url, (struct span){0});
    }
    repository->validator = answer->validator;
    repository->top_size = MIN_OF(answer->facts.size, TOP_LIST_MOST_BYTES);
    repository->is_listed = true;
}

static bool was_ever_read(const struct repository *repository)
{
    for (size_t i = 0; i < repository->list_count; i++)
        if (repository->lists[i].edition || repository->lists[i].read_edition)
            return true;
    return repository->top_size || repository->preference;
}

static int64_t check_interval_ms(const struct model *model, const struct repository *repository)
{
    uint32_t interval_s = (model_now_s(model) - repository->changed_s) / 2;
    return 1000LL * MIN_OF(MAX_OF(interval_s, CHECK_LEAST_S), CHECK_MOST_S);
}

static void note_top_read(struct repositories *all, struct repository *repository,
                          const struct read_ask *read, const struct read_answer *answer)
{
    int64_t now_ms = all->model->now_ms;
    if (answer->result == READ_ABSENT && !read->from_origin) {
        /* Squid keeps no copy, or none that it may serve without asking. */
        if (repository->has_packages && is_updating(all, repository))
            repository->check_ms = MAX_OF(now_ms, repository->checked_ms + FOLLOW_LEAST_MS);
        return;
    }
    /* Any page may be called "Release". */
    if (answer->result == READ_MALFORMED && !was_ever_read(repository)) {
        repositories_remove(all, repository);
        return;
    }
    const struct reply_facts *facts = &answer->facts;
    if (answer->result == READ_DONE && facts->status != 304)
        note_top_contents(all, repository, answer);
    uint32_t fresh_s = facts->explicit_lifetime && facts->storable
                           ? MIN_OF(facts->lifetime_s - facts->age_s, LIFETIME_MOST_S)
                           : 0;
    int64_t least_ms = 1000LL * (answer->result == READ_DONE ? fresh_s : CHECK_FAILED_S);
    if (repository->has_packages)
        repository->check_ms = now_ms + MAX_OF(check_interval_ms(all->model, repository), least_ms);
}

/* A copy that is not what the top index describes counts as absent. */
static void note_list_read(struct repositories *all, struct repository *repository,
                           struct package_list *list, const struct read_answer *answer)
{
    int64_t now_ms = all->model->now_ms;
    if (answer->result != READ_DONE) {
        bool is_hopeless = answer->result == READ_TOO_LARGE || answer->result == READ_TOO_DEEP;
        list->step += list->plain_url ? STEP_PLAIN : STEP_ORIGIN;
        if (list->step < STEP_COUNT && !is_hopeless)
            return;
        list->step = 0;
        list->attempts = is_hopeless ? MOST_ATTEMPTS : list->attempts + 1;
        list->due_ms = now_ms + 1000LL * backoff_wait(attempt_backoff_s, list->attempts);
        return;
    }
    if (list->step & STEP_ORIGIN && !has_changed(list))
        list->fetched_ms = now_ms;
    list->read_edition = list->edition;
    list->read_serial = repository->reading_serial;
    list->read_ms = now_ms;
    list->attempts = list->step = 0;
    if (list->kind == repository->ecosystem->list_kind) {
        note_packages(all, repository, &answer->document.index);
    } else {
        repositories_set_members(all, repository, &answer->document.index);
        repository_want_more(all, repository);
    }
}

void watch_note_document(struct repositories *all, const struct read_ask *read,
                         const struct read_answer *answer)
{
    struct repository *repository = repositories_find(all, read->tag);
    if (!repository || !repository->is_reading)
        return;
    struct package_list *list = repository->reading_list;
    repository->is_reading = false;
    repository->reading_list = NULL;
    if (list)
        note_list_read(all, repository, list, answer);
    else if (read->kind == repository->ecosystem->top_kind)
        note_top_read(all, repository, read, answer);
}
