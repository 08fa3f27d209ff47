#include "engine/source/packages/watch.h"

#include "base/alloc.h"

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

    /* How long a machine is given to fetch a changed list, which we can then read for nothing. */
    WAIT_LEAST_MS = 1000,
    WAIT_BYTES_PER_MS = 200,
    WAIT_MOST_MS = 120 * 1000,
    MOST_ATTEMPTS = 3,
    MOST_READS = 8, /* at once, which leaves room for pages and playlists */
};

static void note_top(struct repositories *all, struct repository *repository,
                     const struct reply_event *reply)
{
    repositories_note_machine(all, repository, &reply->request);
    repository->is_open |= reply->facts.shareable;
    bool is_new = reply->result == RESULT_MISS && reply->facts.status == 200;
    repository->has_news |= is_new || !repository->is_listed;
    repository->fetched_ms = is_new ? all->model->now_ms : repository->fetched_ms;
    for (size_t i = 0; is_new && i < repository->part_count; i++) {
        repository->parts[i].was_asked_for = false;
        repositories_set_text(all, &repository->parts[i].cached_url, (struct span){0});
    }
}

/* dnf may take the list as a database or in chunks, and apt as diffs. */
static bool is_readable(struct span name)
{
    return !span_contains_nocase(name, SPAN(".diff/")) && !span_ends_nocase(name, SPAN(".zck")) &&
           !span_contains_nocase(name, SPAN(".sqlite"));
}

static void note_part(struct repositories *all, struct repository *repository, struct span folder,
                      const struct reply_event *reply)
{
    struct span url = reply->request.url;
    struct span within = span_after(folder, repository_folder(repository).length);
    struct span name = span_after(url, folder.length);
    bool is_list = repository->family == FAMILY_RPM
                       ? !within.length && span_contains_nocase(name, SPAN("primary"))
                       : !within.length || span_contains_nocase(within, SPAN("/binary-"));
    struct part *part = is_list ? repository_part(repository, folder, true) : NULL;
    if (!part)
        return;
    repository->has_news |= !repository->is_listed;
    part->was_asked_for = true;
    part->due_ms = part->attempts ? part->due_ms : 0;
    if (is_readable(name) && reply->facts.status == 200 && url.length <= REPOSITORY_URL_MOST_BYTES)
        repositories_set_text(all, &part->cached_url, url);
}

bool watch_note_reply(struct repositories *all, const struct reply_event *reply)
{
    struct repository *top = repositories_obtain(all, reply->request.url);
    if (top) {
        note_top(all, top, reply);
        return true;
    }
    struct span folder = all->count ? part_folder(reply->request.url) : (struct span){0};
    if (!folder.length)
        return false;
    FOR_REPOSITORIES (repository, all)
        if (span_starts(folder, repository_folder(repository)))
            note_part(all, repository, folder, reply);
    return true;
}

static bool ask_to_read(const struct repositories *all, struct source_context *context,
                        struct repository *repository, struct read_ask read)
{
    if (read.from_origin && !repository->is_open)
        return false;
    struct wanted_packages *wanted =
        document_is_index(read.kind) ? repositories_wanted(all, repository) : NULL;
    read.tag = repository->key;
    read.wanted = wanted;
    repository->is_reading = source_read_document(context, SOURCE_PACKAGE, &read);
    free(wanted);
    return repository->is_reading;
}

static bool read_top(const struct repositories *all, struct source_context *context,
                     struct repository *repository, bool from_origin)
{
    struct read_ask read = {
        .kind = repository->family == FAMILY_APT ? DOCUMENT_APT_RELEASE : DOCUMENT_RPM_REPOMD,
        .url = span_of(repository->url),
        .from_origin = from_origin,
        .expected_bytes = TOP_BYTES,
        .most_bytes = TOP_MOST_BYTES,
    };
    return ask_to_read(all, context, repository, read);
}

static bool read_part(const struct repositories *all, struct source_context *context,
                      struct repository *repository, struct part *part)
{
    struct read_ask read = {
        .kind = repository->family == FAMILY_APT ? DOCUMENT_APT_PACKAGES : DOCUMENT_RPM_PRIMARY,
        .url = span_of(part->cached_url ? part->cached_url : part->url),
        .from_origin = !part->cached_url,
        .expected_bytes = part->size,
        .most_bytes = part->size + TOP_MOST_BYTES,
    };
    return ask_to_read(all, context, repository, read);
}

static int64_t check_interval_ms(const struct model *model, const struct repository *repository)
{
    uint32_t interval_s = (model_now_s(model) - repository->changed_s) / 2;
    return 1000LL * MIN_OF(MAX_OF(interval_s, CHECK_LEAST_S), CHECK_MOST_S);
}

static void advance(const struct repositories *all, struct source_context *context,
                    struct repository *repository)
{
    const struct model *model = context->model;
    if (repository->has_news) {
        repository->has_news = !read_top(all, context, repository, false);
        return;
    }
    if (!repository->has_packages)
        return;
    for (size_t i = 0; i < repository->part_count; i++) {
        struct part *part = &repository->parts[i];
        if (part->url && model->now_ms >= part->due_ms && read_part(all, context, repository, part))
            return;
    }
    if (!repository->check_ms)
        repository->check_ms = model->now_ms + CHECK_LEAST_S * 1000LL;
    if (model->now_ms >= repository->check_ms && read_top(all, context, repository, true))
        repository->checked_ms = model->now_ms;
}

void watch_advance(struct repositories *all, struct source_context *context)
{
    size_t reading = 0;
    FOR_REPOSITORIES (repository, all)
        reading += repository->is_reading;
    FOR_REPOSITORIES (repository, all) {
        if (model_now_s(all->model) - repository->used_s > REPOSITORY_MEMORY_S) {
            repositories_remove(all, repository);
        } else if (!repository->is_reading && reading < MOST_READS) {
            advance(all, context, repository);
            reading += repository->is_reading;
        }
    }
}

/* Whether a machine has just heard of the change that we see, and will fetch what it needs. */
static bool is_updating(const struct repositories *all, const struct repository *repository)
{
    return all->model->now_ms - repository->fetched_ms < UPDATING_MS;
}

static bool was_ever_read(const struct repository *repository)
{
    for (size_t i = 0; i < repository->part_count; i++)
        if (repository->parts[i].digest)
            return true;
    return false;
}

static void note_listed(struct repositories *all, struct repository *repository,
                        const struct reference *index)
{
    struct part *part = repository_part(
        repository,
        repository->family == FAMILY_RPM ? repository_folder(repository) : part_folder(index->url),
        false);
    if (!part || index->digest == (part->url ? part->new_digest : part->digest))
        return;
    /* Whatever is taken from now on is no older than what this version lists. */
    if (!repository->has_packages) {
        part->digest = index->digest;
        return;
    }
    repository->changed_s = model_now_s(all->model);
    repositories_set_text(all, &part->url, index->url);
    part->size = MIN_OF(index->size, UINT32_MAX);
    part->new_digest = index->digest;
    part->attempts = 0;
    part->due_ms = 0;
    if (!is_updating(all, repository))
        repositories_set_text(all, &part->cached_url, (struct span){0});
    else if (!part->was_asked_for)
        part->due_ms =
            all->model->now_ms +
            MIN_OF(WAIT_LEAST_MS + (int64_t)part->size / WAIT_BYTES_PER_MS, WAIT_MOST_MS);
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
    repository->is_listed = true;
    for (size_t i = 0; i < answer->document.count; i++)
        note_listed(all, repository, &answer->document.references[i]);

    const struct reply_facts *facts = &answer->facts;
    uint32_t fresh_s = facts->explicit_lifetime && facts->storable
                           ? MIN_OF(facts->lifetime_s - facts->age_s, LIFETIME_MOST_S)
                           : 0;
    int64_t least_ms = 1000LL * (answer->result == READ_DONE ? fresh_s : CHECK_FAILED_S);
    if (repository->has_packages)
        repository->check_ms = now_ms + MAX_OF(check_interval_ms(all->model, repository), least_ms);
}

static void note_update(struct repositories *all, const struct repository *repository,
                        const struct reference *update)
{
    struct package_file file;
    if (!package_file_from_url(update->url, &file))
        return;
    struct package *package = repositories_find_package(all, repository->key, file.key);
    /* A machine may have taken it while we read. */
    if (package &&
        package_version_compare(span_of(file.version), span_of(package->file.version)) > 0 &&
        !span_equal(update->url, span_of(package->update_url)))
        repositories_set_update(all, package, update->url, update->size);
}

static void note_part_read(struct repositories *all, struct repository *repository,
                           const struct read_ask *read, const struct read_answer *answer)
{
    for (size_t i = 0; i < answer->document.count; i++)
        note_update(all, repository, &answer->document.references[i]);
    for (size_t i = 0; i < repository->part_count; i++) {
        struct part *part = &repository->parts[i];
        if (!span_equal(read->url, span_of(read->from_origin ? part->url : part->cached_url)))
            continue;
        repositories_set_text(all, &part->cached_url, (struct span){0});
        if (answer->result != READ_ABSENT ||
            (read->from_origin && ++part->attempts == MOST_ATTEMPTS)) {
            part->digest = part->new_digest;
            repositories_set_text(all, &part->url, (struct span){0});
        } else if (read->from_origin) {
            part->due_ms = all->model->now_ms + CHECK_FAILED_S * 1000LL;
        }
    }
}

void watch_note_document(struct repositories *all, const struct read_ask *read,
                         const struct read_answer *answer)
{
    struct repository *repository = repositories_find(all, read->tag);
    if (!repository)
        return;
    repository->is_reading = false;
    if (document_is_index(read->kind))
        note_part_read(all, repository, read, answer);
    else
        note_top_read(all, repository, read, answer);
}
