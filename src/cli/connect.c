#include "base/log.h"
#include "base/units.h"
#include "cli/connect/procedure.h"
#include "cli/doctor/doctor.h"
#include "cli/remote.h"
#include "squid/connect/disk_cache.h"
#include "squid/connect/reload.h"
#include "squid/program.h"

#include <errno.h>
#include <unistd.h>

enum {
    EXAMS = 3,           /* a Squid with several workers may still be reloading some */
    LEAST_DISK_MB = 100, /* Squid's own example; less is surely a size without its unit */
    MOST_DISK_TB = 1024,
};

static bool daemon_answers(const struct settings *settings)
{
    struct error error;
    json_t *status = remote_get(settings, "/status", &error);
    bool answers = json_object_get(status, "prefetch") != NULL;
    json_decref(status);
    return answers;
}

/* Whether Squid runs, and has yet to read the snippet. */
static bool lacks_port(const struct processes *squid, const struct settings *settings)
{
    struct listeners listeners = {0};
    if (squid->count)
        processes_count_listeners(squid->items[0], settings->squid_proxy.port, &listeners);
    return squid->count && !listeners.count;
}

/* 0 if the option is absent or wrong. */
static uint64_t disk_cache_bytes(const struct invocation *invocation)
{
    const char *size = invocation_option(invocation, "disk-cache");
    double bytes;
    bool valid = size && units_parse(UNIT_SIZE, span_of(size), &bytes) &&
                 bytes >= LEAST_DISK_MB * 0x1p20 && bytes <= MOST_DISK_TB * 0x1p40;
    return valid ? (uint64_t)bytes : 0;
}

/* NULL if the running Squid is in step with its files. */
static const char *what_squid_needs(const struct connection *plan, const struct processes *squid)
{
    if (plan->disk_cache_bytes && disk_cache_unopened(&plan->conf))
        return "Squid has not opened its disk cache: restart Squid";
    if (lacks_port(squid, &plan->settings))
        return "Squid has not read the snippet, so a reload is due: run inkling connect";
    return NULL;
}

static bool plan(struct procedure *procedure, struct error *error)
{
    struct connection *plan = &procedure->plan;
    if (access(plan->settings.squid_config, F_OK) != 0 && errno == ENOENT)
        return FAIL(error, "there is no %s: name Squid's file with --squid-conf or squid.config",
                    plan->settings.squid_config);
    plan->disk_cache_bytes = disk_cache_bytes(procedure->invocation);
    plan->cache_dir = invocation_option(procedure->invocation, "cache-dir");
    plan->daemon_answers = daemon_answers(&plan->settings);
    if (!connection_plan_connect(plan, error))
        return false;
    struct processes squid = processes_of_squid(&plan->conf);
    if (!invocation_option(procedure->invocation, "no-reload"))
        procedure->also_due = what_squid_needs(plan, &squid);
    if (!plan->reloads)
        return true;
    procedure->restarts = plan->store.is_new && restart_is_possible(&squid);
    /* A reload would leave Squid with a store that it has not opened. */
    if (plan->store.is_new && squid.count && !procedure->restarts)
        return true;
    procedure->squid = squid;
    return procedure->squid.count || !changes_differ(&plan->changes) ||
           FAIL(error, "no Squid is running with %s. Start it, or give --no-reload",
                plan->conf.path);
}

/* Other faults, such as a daemon that is not running yet, do users no harm. */
static bool is_unsound(const json_t *report)
{
    const json_t *findings = json_object_get(report, "findings");
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        const char *check = json_text_at(finding, "check");
        if (strcmp(json_text_at(finding, "severity"), "fault") == 0 &&
            (strcmp(check, "prefetch_port") == 0 || strcmp(check, "open_door") == 0))
            return true;
    }
    return false;
}

static bool examine(const struct settings *settings, struct error *error)
{
    json_t *report = doctor_examine(settings, NULL);
    for (int i = 1; i < EXAMS && is_unsound(report); i++) {
        json_decref(report);
        sleep(1);
        report = doctor_examine(settings, NULL);
    }
    doctor_print(report);
    bool unsound = is_unsound(report);
    json_decref(report);
    return !unsound || FAIL(error, "the doctor finds that the connection does not work");
}

/* The doctor does so if Squid is running. */
static void warn_of_limits(const struct connection *plan)
{
    struct buffer trouble = {0};
    struct buffer fix = {0};
    if (!plan->settings.squid_carp && disk_cache_is_wanted(&plan->conf, &trouble, &fix))
        log_warning("%s %s", trouble.data, fix.data);
    buffer_free(&trouble);
    buffer_free(&fix);
}

static void tell_what_is_left(const struct procedure *procedure)
{
    for (const struct change *file = procedure->plan.changes.first; file; file = file->next)
        if (file->is_backup && change_differs(file))
            log_info("kept a backup as %s", file->path);
    if (procedure->plan.needs_restart)
        log_warning("restart the daemon, so that it takes up its new port: inkling restart");
    if (procedure->squid.count) {
        log_info("Squid is connected; inkling disconnect undoes that");
    } else if (procedure->plan.store.is_new) {
        log_warning("restart Squid, or start it: a reload would not open its new store");
    } else {
        warn_of_limits(&procedure->plan);
        log_info("Squid will be connected once it is reloaded or started");
    }
}

static bool finish(struct procedure *procedure, struct error *error)
{
    struct connection *plan = &procedure->plan;
    if (program_parse(plan->conf.path, error) != PROGRAM_PASSED ||
        (plan->store.is_new && !disk_cache_create(plan, error)))
        return false;
    bool running = procedure->squid.count > 0;
    if ((changes_differ(&plan->changes) || lacks_port(&procedure->squid, &plan->settings)) &&
        !procedure_reload(procedure, plan->settings.squid_proxy.port, error))
        return false;
    return !running || examine(&plan->settings, error);
}

static enum exit_status run(const struct invocation *invocation)
{
    bool wants_disk = invocation_option(invocation, "disk-cache") != NULL;
    if (wants_disk && !disk_cache_bytes(invocation))
        return invocation_refuse(
            invocation, "--disk-cache needs a size of %dMB or more, such as 50GB", LEAST_DISK_MB);
    if (!wants_disk && invocation_option(invocation, "cache-dir"))
        return invocation_refuse(invocation, "--cache-dir goes with --disk-cache");
    return procedure_run(invocation, &(struct procedure_steps){plan, finish, tell_what_is_left});
}

static const struct command_option options[] = {
    PROCEDURE_OPTIONS,
    {"disk-cache", "SIZE", "also let Squid keep updates and video, in a store of this size", NULL},
    {"cache-dir", "DIR", "where that store goes, if not in Squid's usual directory", NULL},
    {0},
};

const struct command command_connect = {
    .name = "connect",
    .summary = "Connect Squid: show the changes, make them, reload it and check.",
    .example = "sudo inkling connect",
    .options = options,
    .run = run,
};
