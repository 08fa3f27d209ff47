#include "daemon/drift/watch.h"

#include "base/alloc.h"
#include "config/farm.h"
#include "daemon/clock.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* A second write within one tick of the kernel's clock may leave a file's times as they are. */
    CONFIRM_MS = 50
};

struct watch {
    pthread_mutex_t lock;
    const struct settings *settings;
    size_t count;
    bool *are_due;
    struct watched *squids;
};

struct watch *watch_new(const struct settings *settings)
{
    struct watch *watch = alloc_zeroed(1, sizeof *watch);
    pthread_mutex_init(&watch->lock, NULL);
    watch->settings = settings;
    watch->count = farm_size(settings);
    watch->are_due = alloc_zeroed(watch->count, sizeof *watch->are_due);
    watch->squids = alloc_zeroed(watch->count, sizeof *watch->squids);
    watch_forget(watch);
    return watch;
}

void watch_free(struct watch *watch)
{
    for (size_t i = 0; i < watch->count; i++) {
        squid_conf_free(&watch->squids[i].conf);
        fit_free(&watch->squids[i].fit);
    }
    pthread_mutex_destroy(&watch->lock);
    free(watch->are_due);
    free(watch->squids);
    free(watch);
}

void watch_lock(struct watch *watch)
{
    pthread_mutex_lock(&watch->lock);
}

void watch_unlock(struct watch *watch)
{
    pthread_mutex_unlock(&watch->lock);
}

void watch_forget(struct watch *watch)
{
    for (size_t i = 0; i < watch->count; i++)
        watch->are_due[i] = true;
}

/* An edit that cannot be read may be any edit. */
static void add_unreadable(struct watched *squid, char *path, enum fit_switch icap_switch)
{
    struct error trouble;
    error_set(&trouble, "Squid's configuration has changed, and cannot be checked: %s.",
              squid->error.text);
    squid->fit.icap_switch = icap_switch;
    fit_add(&squid->fit,
            (struct misfit){.check = "squid_conf",
                            .file = path,
                            .trouble = trouble.text,
                            .fix = (char[]){"Correct that file, or let the daemon read it. To go "
                                            "on unchecked, run sudo inkling connect and then sudo "
                                            "inkling restart."},
                            .stops = FIT_STOPS_PREFETCHES | FIT_STOPS_ADAPTATION});
}

static void read_files(struct watched *squid, const struct settings *settings)
{
    char *path = settings->squid_config;
    enum fit_switch icap_switch = squid->fit.icap_switch;
    if (squid->conf.origin_count && strcmp(squid->conf.origins[0].path, path) != 0)
        squid->was_connected = false;
    squid_conf_free(&squid->conf);
    fit_free(&squid->fit);
    squid->readings++;
    if (squid_conf_read(&squid->conf, path, &squid->error) &&
        fit_read(&squid->fit, settings, &squid->conf, &squid->error))
        squid->error.text[0] = '\0';
    else if (squid->was_connected && access(path, F_OK) == 0)
        add_unreadable(squid, path, icap_switch);
    squid->was_connected =
        (squid->was_connected && !squid->fit.is_anothers) || squid->fit.is_connected;
    /* Open connections to the prefetch port outlast a reload, and its guards do not. */
    if (squid->was_connected && !squid->fit.is_connected && !*squid->error.text)
        squid->fit.stops |= FIT_STOPS_PREFETCHES;
}

static struct watched *look(struct watch *watch, size_t index, bool confirms_now)
{
    struct watched *squid = &watch->squids[index];
    bool changed = watch->are_due[index] || squid_conf_has_changed(&squid->conf);
    bool confirms = squid->confirm_ms && clock_now_ms() >= squid->confirm_ms;
    if (changed || confirms || (confirms_now && squid->confirm_ms)) {
        struct settings view = farm_view(watch->settings, index);
        int64_t began_ms = clock_now_ms();
        read_files(squid, &view);
        watch->are_due[index] = false;
        if (changed || confirms)
            squid->confirm_ms = changed ? began_ms + CONFIRM_MS : 0;
    }
    return squid;
}

struct watched *watch_look(struct watch *watch, size_t index)
{
    return look(watch, index, false);
}

static bool stops_adaptation(const struct watched *squid)
{
    return (squid->fit.stops | squid->stops_until_reload) & FIT_STOPS_ADAPTATION;
}

bool watch_admits(struct watch *watch, struct span name)
{
    const struct settings *settings = watch->settings;
    bool admits = true;
    watch_lock(watch);
    for (size_t i = 0; i < watch->count; i++)
        if (!settings->squid_count || span_equal(name, span_of(settings->squids[i].own.squid_name)))
            admits = !stops_adaptation(look(watch, i, true));
    watch_unlock(watch);
    return admits;
}

bool watch_bars(struct watch *watch, bool is_reqmod, bool may_yield)
{
    bool bars = false;
    watch_lock(watch);
    for (size_t i = 0; i < watch->count; i++) {
        const struct watched *squid = look(watch, i, true);
        enum fit_switch icap_switch = squid->fit.icap_switch;
        bars |= stops_adaptation(squid) && (!is_reqmod || icap_switch == SWITCH_ANY_PATH ||
                                            (icap_switch == SWITCH_YIELDING && may_yield));
    }
    watch_unlock(watch);
    return bars;
}
