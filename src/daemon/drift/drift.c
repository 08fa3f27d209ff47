#include "daemon/drift/drift.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/log.h"
#include "daemon/clock.h"
#include "squid/bumping.h"
#include "squid/storage.h"

enum {
    LOOK_MS = 5,     /* less than Squid takes to reload */
    SETTLE_MS = 300, /* so that a file is not reported while it is half written */
    STORAGE_PAUSE_FACTOR = 50,
};

const struct connection_info connection_table[CONNECTION_TOTAL] = {
    [CONNECTION_CONNECTED] = {"connected", "The snippet fits Squid's configuration.", NULL},
    [CONNECTION_UNCHECKED] = {"unchecked",
                              "The daemon cannot read this Squid's configuration, so it will not "
                              "notice a new rule or filter there.",
                              "Run inkling connect after each change to squid.conf."},
    [CONNECTION_OUTDATED] = {"outdated", "The snippet no longer fits Squid's configuration.", NULL},
    [CONNECTION_RELOAD_DUE] = {"reload_due",
                               "Squid still runs with a snippet that does not fit its rules.",
                               "Run sudo squid -k reconfigure."},
    [CONNECTION_DISCONNECTED] = {"disconnected",
                                 "Squid's configuration does not include inkling's snippet.",
                                 "Run sudo inkling connect. If a tool writes squid.conf, put the "
                                 "include line into its template."},
    [CONNECTION_STOPPED] = {"stopped", "No reply comes from Squid's prefetch port.",
                            "Start Squid. If it runs, connect it: sudo inkling connect."},
};

const char *drift_effect(const struct drift *drift)
{
    if (drift->stops & FIT_STOPS_ADAPTATION &&
        engine_settings(drift->engine)->squid_requests != WAY_LOG)
        return "Until then nothing is prefetched, and inkling leaves users' requests to your own "
               "services.";
    if (drift->stops & FIT_STOPS_PREFETCHES)
        return "Until then nothing is prefetched.";
    return drift->stops ? "Until then no HTTPS URL is prefetched." : NULL;
}

bool drift_is_unhealthy(const struct drift *drift)
{
    return drift->stops || (drift->state == CONNECTION_STOPPED && drift->has_answered);
}

static void set_stops(struct drift *drift)
{
    unsigned stops = drift->files.stops | drift->loaded.stops;
    drift->has_tightened |= (stops & ~drift->stops) != 0;
    drift->stops = stops;
    engine_set_misfit(drift->engine, stops & FIT_STOPS_PREFETCHES ? MISFIT_ALL
                                     : stops                      ? MISFIT_HTTPS
                                                                  : MISFIT_NONE);
}

/* Anyone who can connect to the feed can bring this about, so it must stay cheap. */
static void pass_storage(struct drift *drift, const struct watched *watched, int64_t now_ms)
{
    if (!drift->storage_is_due || now_ms < drift->next_storage_ms)
        return;
    engine_set_storage(drift->engine, watched->fit.is_connected ? &watched->conf : NULL);
    engine_set_icap_yields(drift->engine, watched->fit.icap_yields);
    /* The members of a farm may be sent what a front has bumped. */
    drift->tunnels_https = watched->fit.is_connected &&
                           !engine_settings(drift->engine)->squid_count &&
                           !bumping_read(&watched->conf).sees_into_tls;
    drift->storage_is_due = false;
    drift->next_storage_ms = now_ms + STORAGE_PAUSE_FACTOR * (clock_now_ms() - now_ms);
}

static void look(struct drift *drift, bool has_reloaded)
{
    watch_lock(drift->watch);
    struct watched *watched = watch_look(drift->watch, drift->index);
    if (watched->readings != drift->readings) {
        drift->readings = watched->readings;
        fit_copy(&drift->files, &watched->fit);
        drift->unreadable = watched->error;
        drift->was_connected = watched->was_connected;
    }
    if (has_reloaded) {
        fit_copy(&drift->loaded, &drift->files);
        watched->stops_until_reload = drift->loaded.stops;
        drift->storage_is_due = true;
        if (watched->fit.is_connected)
            drift->signs.workers = storage_read_limits(&watched->conf).workers;
    }
    pass_storage(drift, watched, clock_now_ms());
    watch_unlock(drift->watch);
    set_stops(drift);
    drift->next_look_ms = clock_now_ms() + LOOK_MS;
}

void drift_look(struct drift *drift)
{
    if (clock_now_ms() >= drift->next_look_ms)
        look(drift, false);
}

void drift_reconfigure(struct drift *drift)
{
    drift->storage_is_due = true;
    drift->next_storage_ms = 0;
    look(drift, false);
}

static enum connection_state judge(const struct drift *drift)
{
    bool lacks_snippet = !drift->files.is_connected && !*drift->unreadable.text;
    /* Else squid.config may be another Squid's file. */
    if (lacks_snippet && (drift->was_connected || drift->signs.contact != CONTACT_ANSWERS))
        return CONNECTION_DISCONNECTED;
    if (drift->signs.contact == CONTACT_SILENT)
        return CONNECTION_STOPPED;
    if (drift->files.count)
        return CONNECTION_OUTDATED;
    if (drift->loaded.count || drift->loaded.stops)
        return CONNECTION_RELOAD_DUE;
    return drift->files.is_connected ? CONNECTION_CONNECTED : CONNECTION_UNCHECKED;
}

static void say(const struct drift *drift)
{
    const struct connection_info *info = &connection_table[drift->state];
    const char *name = engine_settings(drift->engine)->squid_name;
    const char *effect = drift_effect(drift);
    const char *colon = *name ? ": " : "";
    bool is_fault = drift->state > CONNECTION_UNCHECKED;
    if (!drift->said && drift->state == CONNECTION_CONNECTED)
        return;
    for (size_t i = 0; i < drift->files.count; i++)
        log_warning("%s%s%s %s", name, colon, drift->files.misfits[i].trouble,
                    drift->files.misfits[i].fix);
    log_message(is_fault ? LEVEL_WARNING : LEVEL_INFO, "%s%s%s%s%s%s%s", name, colon, info->meaning,
                info->fix ? " " : "", info->fix ? info->fix : "", effect ? " " : "",
                effect ? effect : "");
}

static void announce(struct drift *drift)
{
    int64_t now_ms = clock_now_ms();
    uint64_t news = hash_mix(1 + drift->state + ((uint64_t)drift->stops << 8));
    for (size_t i = 0; i < drift->files.count; i++)
        news = hash_span(span_of(drift->files.misfits[i].trouble), news);
    if (news != drift->news)
        drift->say_ms = now_ms + SETTLE_MS;
    drift->news = news;
    /* Whether Squid answers is not known for the first few seconds. */
    bool is_known = drift->signs.contact != CONTACT_UNKNOWN || drift->files.count;
    if (news == drift->said || now_ms < drift->say_ms || !is_known)
        return;
    say(drift);
    drift->said = news;
}

static void greet(struct drift *drift, bool anew)
{
    bool is_due = !(drift->stops & FIT_STOPS_ADAPTATION);
    if (drift->greeter && !is_due)
        greeter_stop(drift->greeter);
    else if (drift->greeter && (anew || !drift->is_greeting))
        greeter_start(drift->greeter, drift->signs.workers);
    drift->is_greeting = is_due;
}

bool drift_follow(struct drift *drift, struct drift_signs signs)
{
    bool has_reloaded = signs.reloads != drift->signs.reloads;
    bool is_back = signs.contact == CONTACT_ANSWERS && drift->signs.contact != CONTACT_ANSWERS;
    drift->signs.contact = signs.contact;
    drift->has_answered |= signs.contact == CONTACT_ANSWERS;
    if (has_reloaded) {
        drift->signs = signs;
        look(drift, true);
    }
    drift_look(drift);
    greet(drift, has_reloaded || is_back);
    drift->state = judge(drift);
    announce(drift);
    bool has_tightened = drift->has_tightened;
    drift->has_tightened = false;
    return has_tightened;
}

void drift_open(struct drift *drift, struct watch *watch, size_t index, struct engine *engine,
                struct transfers *transfers)
{
    const struct settings *settings = engine_settings(engine);
    drift->watch = watch;
    drift->index = index;
    drift->engine = engine;
    if (settings->squid_requests == WAY_ICAP)
        drift->greeter = greeter_new(transfers, settings);
    drift_reconfigure(drift);
    drift->state = judge(drift);
}

void drift_close(struct drift *drift)
{
    if (drift->greeter)
        greeter_free(drift->greeter);
    fit_free(&drift->files);
    fit_free(&drift->loaded);
}
