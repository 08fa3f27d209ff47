#include "replay/replay.h"

#include "base/alloc.h"
#include "replay/log/progress.h"
#include "replay/player.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>

enum {
    MOST_THREADS = 8 /* each holds a model */
};

struct job {
    struct scenario scenario;
    struct score score;
};

struct workshop {
    pthread_mutex_t lock;
    struct job *jobs;
    size_t count;
    size_t next;
    struct progress progress;
    uint64_t played;
    struct error *error;
    bool failed;
};

static void on_played(void *context, uint64_t requests)
{
    struct workshop *workshop = context;
    pthread_mutex_lock(&workshop->lock);
    workshop->played += requests;
    progress_update(&workshop->progress, workshop->played,
                    workshop->count * trace_summary(workshop->jobs[0].scenario.trace)->requests);
    pthread_mutex_unlock(&workshop->lock);
}

static void *work(void *context)
{
    struct workshop *workshop = context;
    pthread_mutex_lock(&workshop->lock);
    while (!workshop->failed && workshop->next < workshop->count) {
        struct job *job = &workshop->jobs[workshop->next++];
        pthread_mutex_unlock(&workshop->lock);
        struct error error;
        bool whole = player_run(&job->scenario, &job->score, on_played, workshop, &error);
        pthread_mutex_lock(&workshop->lock);
        if (!whole) {
            workshop->failed = true;
            *workshop->error = error;
        }
    }
    pthread_mutex_unlock(&workshop->lock);
    return NULL;
}

static void work_on_all_cores(struct workshop *workshop)
{
    cpu_set_t cores;
    size_t wanted = sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
    wanted = MIN_OF(MIN_OF(wanted, MOST_THREADS), workshop->count);
    pthread_t helpers[MOST_THREADS];
    size_t started = 0;
    while (started + 1 < wanted && pthread_create(&helpers[started], NULL, work, workshop) == 0)
        started++;
    work(workshop);
    while (started)
        pthread_join(helpers[--started], NULL);
    progress_end(&workshop->progress);
}

/* Whether two scenarios without prefetching must give the same score. */
static bool same_baseline(const struct scenario *one, const struct scenario *other)
{
    return one->settings.predict_method == METHOD_none && one->policy == other->policy &&
           one->tier == other->tier && !other->hits_by_url && one->link_rate == other->link_rate &&
           ((one->idle_ms == other->idle_ms &&
             one->settings.link_order == other->settings.link_order) ||
            !(one->tier || policy_is_two_tier(one->policy))) &&
           (one->settings.budget_extra_traffic == other->settings.budget_extra_traffic ||
            !(one->tier || policy_is_two_tier(one->policy))) &&
           one->cache_bytes == other->cache_bytes && one->ttl_ms == other->ttl_ms &&
           one->resources == other->resources && one->all_vary == other->all_vary &&
           one->odd_share == other->odd_share &&
           one->most_object_bytes == other->most_object_bytes &&
           (!policy_is_predictive(one->policy) ||
            (one->settings.model_support == other->settings.model_support &&
             one->settings.model_confidence == other->settings.model_confidence));
}

static size_t add_job(struct workshop *workshop, const struct scenario *scenario)
{
    for (size_t i = 0; scenario->settings.predict_method == METHOD_none && i < workshop->count; i++)
        if (same_baseline(&workshop->jobs[i].scenario, scenario))
            return i;
    workshop->jobs[workshop->count].scenario = *scenario;
    return workshop->count++;
}

bool replay_runs(struct run *runs, size_t count, struct error *error)
{
    struct workshop workshop = {
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .jobs = alloc_zeroed(2 * count, sizeof(struct job)),
        .progress = {.label = "Replaying"},
        .error = error,
    };
    size_t *jobs = alloc_zeroed(2 * count, sizeof(size_t));
    for (size_t i = 0; i < count; i++) {
        struct scenario baseline = runs[i].scenario;
        baseline.settings.predict_method = METHOD_none;
        baseline.ask_log = NULL;
        baseline.hits_by_url = NULL;
        baseline.tier = false;
        jobs[2 * i] = add_job(&workshop, &runs[i].scenario);
        jobs[2 * i + 1] = add_job(&workshop, &baseline);
    }
    work_on_all_cores(&workshop);
    for (size_t i = 0; i < count; i++) {
        runs[i].score = workshop.jobs[jobs[2 * i]].score;
        runs[i].baseline = workshop.jobs[jobs[2 * i + 1]].score;
    }
    free(jobs);
    free(workshop.jobs);
    return !workshop.failed;
}
