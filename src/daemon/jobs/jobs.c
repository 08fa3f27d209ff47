#include "daemon/jobs/jobs.h"

#include "base/alloc.h"
#include "base/containers/list.h"
#include "base/json_text.h"
#include "base/log.h"
#include "daemon/clock.h"
#include "daemon/jobs/file.h"
#include "daemon/jobs/report.h"
#include "engine/pinning.h"
#include "wire/typed/typed_list.h"

#include <dirent.h>
#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    POLL_US = 20000, /* while a job waits for the gate */
    UPKEEP_S = 1,
    ABANDONED_MS = 60000,
    SAVE_EVERY_MS = 30000, /* what a crash loses is found in Squid again */
    DONE_KEPT_S = 7 * 24 * 3600,
    FURTHEST_S = 366 * 24 * 3600,
    NAME_MOST_BYTES = 60, /* of the first URL, where that stands in for a name */
};

struct live_job {
    struct list_node listed;
    struct job_record record;
    struct worker worker;
    struct job_forecast forecast;
    int64_t asked_ms;
    int64_t saved_ms;
    bool cancelled; /* it is freed once nothing is under way */
    bool told_late;
    bool save_failed;
};

struct jobs {
    struct list all; /* the most urgent first */
    struct buffer folder;
    struct event *wake;
    struct event *upkeep;
    size_t bytes;
    uint64_t seed;
    uint32_t last_number;
};

#define FIRST_JOB(node) LIST_ITEM(node, struct live_job, listed)

/* The body may free the job. */
#define FOR_JOBS(each, jobs)                                                                       \
    for (struct live_job *each = FIRST_JOB((jobs)->all.first), *each##_next = NULL;                \
         (each) && (each##_next = FIRST_JOB((each)->listed.next), true); (each) = each##_next)

static bool is_running(const struct live_job *job)
{
    return !job->cancelled &&
           (job->record.state == JOB_FETCHING || job->record.state == JOB_CHECKING);
}

static bool has_file(const struct live_job *job)
{
    return job_order_keeps(&job->record.order) && job->record.state != JOB_DRAFT && !job->cancelled;
}

/* Beginnings and ends. */

static struct live_job *create(struct jobs *jobs, uint32_t number)
{
    struct live_job *job = alloc_zeroed(1, sizeof *job);
    job_record_init(&job->record, &jobs->bytes, jobs->seed);
    job->record.number = number;
    job->worker.record = &job->record;
    job->worker.wake = jobs->wake;
    job->asked_ms = job->saved_ms = clock_now_ms();
    jobs->last_number = MAX_OF(jobs->last_number, number);
    list_append(&jobs->all, &job->listed);
    return job;
}

static void destroy(struct jobs *jobs, struct live_job *job)
{
    list_remove(&jobs->all, &job->listed);
    worker_free(&job->worker);
    job_record_free(&job->record);
    buffer_free(&job->forecast.late);
    free(job);
}

static void rank(struct jobs *jobs, struct live_job *job)
{
    list_remove(&jobs->all, &job->listed);
    struct list_node *next = jobs->all.first;
    while (next && FIRST_JOB(next)->record.order.by_s <= job->record.order.by_s)
        next = next->next;
    list_insert(&jobs->all, &job->listed, next);
}

static bool save(struct jobs *jobs, struct live_job *job, struct error *error)
{
    job->saved_ms = clock_now_ms();
    job->record.changed = !job_file_save(jobs->folder.data, &job->record,
                                         job->worker.squid->settings->squid_name, error);
    return !job->record.changed;
}

static void save_changes(struct jobs *jobs, struct live_job *job)
{
    struct error error;
    if (!has_file(job) || !job->record.changed)
        return;
    bool failed = !save(jobs, job, &error);
    if (failed && !job->save_failed)
        log_warning("%s; the job goes on, and its earlier file stays", error.text);
    job->save_failed = failed;
}

static bool cancel(struct jobs *jobs, struct live_job *job, struct error *error)
{
    if (has_file(job) && !job_file_remove(jobs->folder.data, job->record.number, error))
        return false;
    bool had_pins = has_file(job) && job->record.state != JOB_DONE;
    job->cancelled = true;
    if (had_pins) {
        engine_unpin_job(job->worker.squid->engine, job->record.number);
        /* Another job may have the same objects, or have lacked the room. */
        FOR_JOBS (other, jobs)
            if (has_file(other) && other->record.state != JOB_DONE)
                worker_pin_all(&other->worker);
    }
    if (!worker_is_busy(&job->worker))
        destroy(jobs, job);
    return true;
}

/* The loop. */

static void turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct jobs *jobs = context;
    bool has_work = false;
    FOR_JOBS (job, jobs)
        has_work |= is_running(job);
    if (has_work)
        event_add(jobs->wake, &(struct timeval){0, POLL_US});
    FOR_JOBS (job, jobs) {
        if (!is_running(job))
            continue;
        engine_tick(job->worker.squid->engine, clock_now_ms());
        worker_advance(&job->worker);
        per_squid_send_asks(job->worker.squid);
        if (!is_running(job) && has_file(job)) {
            log_info("job %" PRIu32 " has finished fetching; see inkling jobs %" PRIu32,
                     job->record.number, job->record.number);
            save_changes(jobs, job);
        }
    }
}

static void forecast(struct live_job *job)
{
    job_forecast_update(&job->forecast, &job->worker);
    if (job->forecast.late.length && !job->told_late)
        log_warning("job %" PRIu32 " will not be done in time. %s", job->record.number,
                    job->forecast.late.data);
    job->told_late |= job->forecast.late.length > 0;
}

static bool is_over(const struct live_job *job)
{
    const struct job_record *record = &job->record;
    if (!has_file(job))
        return job->cancelled || clock_now_ms() > job->asked_ms + ABANDONED_MS;
    int64_t ended_s = MAX_OF(record->finished_s, job_record_until_s(record));
    return record->state == JOB_DONE && clock_unix_ms() / 1000 > ended_s + DONE_KEPT_S;
}

static void upkeep(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct jobs *jobs = context;
    FOR_JOBS (job, jobs) {
        struct job_record *record = &job->record;
        if (is_over(job)) {
            cancel(jobs, job, &(struct error){0});
            continue;
        }
        if (record->state == JOB_KEEPING && clock_unix_ms() / 1000 >= job_record_until_s(record)) {
            record->state = JOB_DONE;
            record->changed = true;
        }
        forecast(job);
        if (clock_now_ms() >= job->saved_ms + SAVE_EVERY_MS)
            save_changes(jobs, job);
    }
}

/* Saved jobs. */

static void load(struct jobs *jobs, uint32_t number, struct per_squid *squids, size_t squid_count)
{
    struct live_job *job = create(jobs, number);
    struct buffer name = {0};
    struct error error;
    bool loaded = (jobs->all.count <= JOBS_MOST || FAIL(&error, "there are too many jobs")) &&
                  job_file_load(jobs->folder.data, &job->record, &name, &error);
    for (size_t i = 0; i < squid_count; i++)
        if (squid_count == 1 || strcmp(squids[i].settings->squid_name, buffer_text(&name)) == 0)
            job->worker.squid = &squids[i];
    buffer_free(&name);
    if (loaded && job->worker.squid) {
        rank(jobs, job);
        worker_pin_all(&job->worker);
        return;
    }
    log_warning("job %" PRIu32 " is not run, and its file is left alone: %s", number,
                loaded ? "the settings no longer have its Squid" : error.text);
    destroy(jobs, job);
}

struct jobs *jobs_new(struct event_base *base, const struct settings *settings,
                      struct per_squid *squids, size_t squid_count, uint64_t seed)
{
    struct jobs *jobs = alloc_zeroed(1, sizeof *jobs);
    jobs->seed = seed;
    jobs->wake = evtimer_new(base, turn, jobs);
    jobs->upkeep = event_new(base, -1, EV_PERSIST, upkeep, jobs);
    buffer_printf(&jobs->folder, "%s/jobs", settings->state_dir);
    DIR *folder = opendir(jobs->folder.data);
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (job_file_number(entry->d_name))
            load(jobs, job_file_number(entry->d_name), squids, squid_count);
    if (folder)
        closedir(folder);
    event_add(jobs->upkeep, &(struct timeval){UPKEEP_S, 0});
    event_add(jobs->wake, &(struct timeval){0, POLL_US});
    return jobs;
}

void jobs_save(struct jobs *jobs)
{
    FOR_JOBS (job, jobs)
        save_changes(jobs, job);
}

void jobs_free(struct jobs *jobs)
{
    FOR_JOBS (job, jobs)
        destroy(jobs, job);
    event_free(jobs->wake);
    event_free(jobs->upkeep);
    buffer_free(&jobs->folder);
    free(jobs);
}

/* Orders. */

static struct live_job *find(struct jobs *jobs, uint64_t number, struct error *error)
{
    FOR_JOBS (job, jobs) {
        if (job->record.number == number && !job->cancelled) {
            job->asked_ms = clock_now_ms();
            return job;
        }
    }
    error_set(error, "there is no job %" PRIu64 "; inkling jobs lists them", number);
    return NULL;
}

/* Drops the oldest job that is only a report by now. */
static bool make_room(struct jobs *jobs)
{
    struct live_job *oldest = NULL;
    FOR_JOBS (job, jobs)
        if (has_file(job) && job->record.state == JOB_DONE &&
            (!oldest || job->record.number < oldest->record.number))
            oldest = job;
    return oldest && cancel(jobs, oldest, &(struct error){0});
}

struct intake_of_urls {
    struct jobs *jobs;
    struct job_record *record;
    struct error *error;
    bool valid;
};

static void take_url(struct intake_of_urls *intake, const struct manual_entry *entry)
{
    struct job_item *item;
    while (!(item = job_record_add(intake->record, entry->url, ROLE_GIVEN, 0)) &&
           make_room(intake->jobs))
        continue;
    if (!item) {
        intake->valid =
            FAIL(intake->error,
                 "the jobs together would have too many URLs: cancel one, or split this one");
        return;
    }
    item->expected = entry->expected;
    item->outcome = entry->tunnelled ? MANUAL_TUNNELLED : MANUAL_PENDING;
}

static void take_typed(void *context, const struct typed_entry *typed)
{
    struct intake_of_urls *intake = context;
    struct typed_hash hash = {0};
    typed_hash_read(typed->hash, &hash);
    if (intake->valid && typed->fault)
        intake->valid = FAIL(intake->error, "line %zu: %s", typed->line, typed->fault);
    else if (intake->valid)
        take_url(intake, &(struct manual_entry){.url = typed->url,
                                                .expected = {.size = typed->size,
                                                             .digest = hash.prefix,
                                                             .digest_kind = (uint8_t)hash.kind}});
}

static bool take_urls(struct jobs *jobs, struct job_record *record, const json_t *order,
                      struct error *error)
{
    struct intake_of_urls intake = {jobs, record, error, true};
    const json_t *urls = json_object_get(order, "urls");
    for (size_t i = 0; intake.valid && i < json_array_size(urls); i++) {
        struct manual_entry entry;
        if (manual_entry_read(json_array_get(urls, i), &entry))
            take_url(&intake, &entry);
        else
            intake.valid = FAIL(error, "entry %zu of \"urls\" is not an http or https URL", i + 1);
    }
    typed_list_read(
        &(struct typed_list){.assumes_http = true, .take = take_typed, .context = &intake},
        span_of(json_string_value(json_object_get(order, "list"))));
    return intake.valid;
}

static struct live_job *draft(struct jobs *jobs, struct per_squid *squid, const json_t *document,
                              struct error *error)
{
    struct job_order order;
    int64_t now_s = clock_unix_ms() / 1000;
    if (!job_order_read(document, &order, error))
        return NULL;
    if (order.by_s && (order.by_s < now_s || order.by_s > now_s + FURTHEST_S)) {
        error_set(error, "the time by which to be ready %s",
                  order.by_s < now_s ? "has passed" : "is more than a year away");
        return NULL;
    }
    while (jobs->bytes > JOBS_MOST_BYTES / 2 && make_room(jobs))
        continue;
    if (jobs->all.count >= JOBS_MOST && !make_room(jobs)) {
        error_set(error, "there are %d jobs already: cancel one", JOBS_MOST);
        return NULL;
    }
    struct live_job *job = create(jobs, jobs->last_number + 1);
    job->worker.squid = squid;
    job->record.order = order;
    job->record.created_s = now_s;
    /* Anything beyond that would push out its own beginning. */
    if (!order.max_bytes)
        job->record.order.max_bytes = engine_cache_bytes(squid->engine);
    return job;
}

static bool start(struct jobs *jobs, struct live_job *job, struct error *error)
{
    struct job_record *record = &job->record;
    if (!record->items.count)
        return FAIL(error, "there is no URL to prefetch");
    if (!record->order.name[0]) {
        const struct job_item *first = table_at(&record->items, 1);
        json_t *name = json_text(span_first(span_of(first->url), NAME_MOST_BYTES));
        snprintf(record->order.name, sizeof record->order.name, "%s", json_string_value(name));
        json_decref(name);
    }
    record->state = JOB_FETCHING;
    if (has_file(job) && !save(jobs, job, error))
        return false;
    rank(jobs, job);
    /* Its first answer is to say what holds it back. */
    worker_advance(&job->worker);
    forecast(job);
    event_active(jobs->wake, 0, 0);
    return true;
}

json_t *jobs_submit(struct jobs *jobs, struct per_squid *squid, uint64_t number,
                    const json_t *order, struct error *error)
{
    struct live_job *job = number ? find(jobs, number, error) : draft(jobs, squid, order, error);
    if (!job)
        return NULL;
    if (job->record.state != JOB_DRAFT) {
        error_set(error, "job %" PRIu64 " has begun, and takes no more URLs", number);
        return NULL;
    }
    bool has_more = json_is_true(json_object_get(order, "more"));
    if (!take_urls(jobs, &job->record, order, error) || (!has_more && !start(jobs, job, error))) {
        destroy(jobs, job);
        return NULL;
    }
    return job_report(&job->worker, &job->forecast);
}

json_t *jobs_list(struct jobs *jobs)
{
    json_t *reports = json_array();
    FOR_JOBS (job, jobs)
        if (!job->cancelled && job->record.state != JOB_DRAFT && !job->record.order.dry_run)
            json_array_append_new(reports, job_report(&job->worker, &job->forecast));
    return reports;
}

json_t *jobs_report(struct jobs *jobs, uint64_t number, const uint64_t *first, struct error *error)
{
    const struct live_job *job = find(jobs, number, error);
    if (!job)
        return NULL;
    return first ? json_pack("{so}", "results", job_report_results(&job->worker, *first))
                 : job_report(&job->worker, &job->forecast);
}

bool jobs_cancel(struct jobs *jobs, uint64_t number, struct error *error)
{
    struct live_job *job = find(jobs, number, error);
    return job && cancel(jobs, job, error);
}

void jobs_note_purge(struct jobs *jobs, const struct per_squid *squid, struct span url)
{
    engine_unpin(squid->engine, url);
    FOR_JOBS (job, jobs) {
        struct job_item *item =
            job->worker.squid == squid ? job_record_find(&job->record, url) : NULL;
        if (item && manual_outcome_is_held(item->outcome)) {
            item->outcome = MANUAL_PURGED;
            item->pinned = false;
            job->record.changed = true;
            job->saved_ms = 0;
        }
    }
}

void jobs_count(const struct jobs *jobs, struct counters *total)
{
    FOR_JOBS (job, jobs) {
        counter_add(total, COUNT_JOBS_RUNNING, is_running(job));
        counter_add(total, COUNT_JOBS_LATE, is_running(job) && job->forecast.late.length);
    }
}
