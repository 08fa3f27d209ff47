#include "daemon/read/readers.h"

#include "base/alloc.h"
#include "base/thread.h"
#include "wire/read/xml.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    RETRY_US = 100000
};

enum lane_kind {
    LANE_QUICK,
    LANE_CHECKS, /* small, but an origin may be slow */
    LANE_INDEXES,
    LANE_COUNT,
};

static const enum lane_kind thread_lanes[] = {LANE_QUICK, LANE_QUICK, LANE_QUICK, LANE_CHECKS,
                                              LANE_INDEXES};

struct lane {
    struct readers *readers;
    struct list waiting;
    pthread_cond_t changed;
};

struct readers {
    pthread_mutex_t lock; /* of `waiting` and `ended` */
    struct lane lanes[LANE_COUNT];
    struct list ended;
    atomic_bool stopping;
    int niceness;
    int bell; /* rung when a job has ended */
    pthread_t threads[COUNT_OF(thread_lanes)];
    size_t thread_count;

    /* For the loop alone. */
    struct event *rung;
    struct event *retry;
    struct list retrying;
};

static struct job *take_first(struct list *list)
{
    struct job *job = LIST_ITEM(list->first, struct job, listed);
    if (job)
        list_remove(list, &job->listed);
    return job;
}

static void *serve(void *context)
{
    struct lane *lane = context;
    struct readers *readers = lane->readers;
    /* On Linux this lowers only the calling thread. */
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + readers->niceness);
    CURLM *connections = NULL;
    pthread_mutex_lock(&readers->lock);
    while (!readers->stopping) {
        struct job *job = take_first(&lane->waiting);
        if (!job) {
            pthread_cond_wait(&lane->changed, &readers->lock);
            continue;
        }
        pthread_mutex_unlock(&readers->lock);
        if (!connections)
            connections = curl_multi_init();
        job_run(job, connections, &readers->stopping);
        pthread_mutex_lock(&readers->lock);
        list_append(&readers->ended, &job->listed);
        eventfd_write(readers->bell, 1);
    }
    pthread_mutex_unlock(&readers->lock);
    curl_multi_cleanup(connections);
    return NULL;
}

static void hand_over(struct readers *readers, struct job *job)
{
    struct lane *lane = &readers->lanes[document_is_index(job->ask.kind) ? LANE_INDEXES
                                        : job->ask.from_origin           ? LANE_CHECKS
                                                                         : LANE_QUICK];
    pthread_mutex_lock(&readers->lock);
    list_append(&lane->waiting, &job->listed);
    pthread_cond_signal(&lane->changed);
    pthread_mutex_unlock(&readers->lock);
}

void readers_start(struct readers *readers, struct read_owner *owner, const struct read_ask *ask)
{
    hand_over(readers, job_new(owner, ask));
}

static void on_retry(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct readers *readers = context;
    for (struct job *job; (job = take_first(&readers->retrying));)
        hand_over(readers, job);
}

static void on_rung(evutil_socket_t bell, short what, void *context)
{
    (void)what;
    struct readers *readers = context;
    eventfd_t rings;
    eventfd_read(bell, &rings);
    pthread_mutex_lock(&readers->lock);
    struct list ended = readers->ended;
    readers->ended = (struct list){0};
    pthread_mutex_unlock(&readers->lock);

    for (struct job *job; (job = take_first(&ended));) {
        if (job->answer.result == READ_ABSENT && job->ask.may_be_arriving) {
            job->ask.may_be_arriving = false;
            if (!readers->retrying.count)
                event_add(readers->retry, &(struct timeval){0, RETRY_US});
            list_append(&readers->retrying, &job->listed);
        } else {
            job->owner->answered(job->owner->context, job->ask.ticket, &job->answer);
            job_free(job);
        }
    }
}

struct readers *readers_new(struct event_base *base, int niceness, struct error *error)
{
    struct readers *readers = alloc_zeroed(1, sizeof *readers);
    readers->niceness = niceness;
    pthread_mutex_init(&readers->lock, NULL);
    for (size_t i = 0; i < LANE_COUNT; i++) {
        readers->lanes[i].readers = readers;
        pthread_cond_init(&readers->lanes[i].changed, NULL);
    }
    xml_init();
    readers->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int failure = readers->bell < 0 ? errno : 0;
    readers->rung = event_new(base, readers->bell, EV_READ | EV_PERSIST, on_rung, readers);
    readers->retry = evtimer_new(base, on_retry, readers);
    while (!failure && readers->thread_count < COUNT_OF(thread_lanes)) {
        failure = thread_start(&readers->threads[readers->thread_count], serve,
                               &readers->lanes[thread_lanes[readers->thread_count]]);
        readers->thread_count += !failure;
    }
    if (failure) {
        error_set(error, "cannot start the readers of documents: %s", strerror(failure));
        readers_free(readers);
        return NULL;
    }
    event_add(readers->rung, NULL);
    return readers;
}

static void free_jobs(struct list *list)
{
    for (struct job *job; (job = take_first(list));)
        job_free(job);
}

void readers_free(struct readers *readers)
{
    if (!readers)
        return;
    pthread_mutex_lock(&readers->lock);
    readers->stopping = true;
    for (size_t i = 0; i < LANE_COUNT; i++)
        pthread_cond_broadcast(&readers->lanes[i].changed);
    pthread_mutex_unlock(&readers->lock);
    for (size_t i = 0; i < readers->thread_count; i++)
        pthread_join(readers->threads[i], NULL);

    for (size_t i = 0; i < LANE_COUNT; i++) {
        free_jobs(&readers->lanes[i].waiting);
        pthread_cond_destroy(&readers->lanes[i].changed);
    }
    free_jobs(&readers->ended);
    free_jobs(&readers->retrying);
    event_free(readers->rung);
    event_free(readers->retry);
    if (readers->bell >= 0)
        close(readers->bell);
    pthread_mutex_destroy(&readers->lock);
    free(readers);
}
