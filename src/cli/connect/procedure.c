#include "cli/connect/procedure.h"

#include "base/log.h"
#include "config/farm.h"
#include "squid/connect/disk_cache.h"
#include "squid/connect/reload.h"
#include "squid/places.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

static const int interruptions[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};

static void reload_daemon(const struct connection *plan)
{
    const struct change *file = plan->changes.first;
    while (file && (strcmp(file->path, plan->settings_path) != 0 || !change_differs(file)))
        file = file->next;
    if (!file)
        return;
    struct error error;
    struct processes daemon = processes_of_daemon(plan->settings_path, USUAL_SETTINGS_FILE);
    if (!processes_reload(&daemon, false, &error))
        log_warning("%s. Restart the daemon, so that it takes up its new settings.", error.text);
}

bool procedure_reload(struct procedure *procedure, uint16_t new_port, struct error *error)
{
    reload_daemon(&procedure->plan);
    /* After a restart that has failed there may be no process, and all the more need of one. */
    if (procedure->restarts && (procedure->reloaded || new_port)) {
        procedure->reloaded = true;
        return restart_squid(&procedure->squid, &procedure->plan.conf, new_port, error);
    }
    if (!procedure->squid.count)
        return true;
    procedure->reloaded = true;
    return reload_squid(&procedure->squid, &procedure->plan.conf, new_port, error);
}

static void roll_back(struct procedure *procedure)
{
    struct error error;
    if (!changes_undo(&procedure->plan.changes, &error)) {
        char *folder = places_own_folder(procedure->plan.settings.squid_config);
        log_error("%s. The backups are in %s.", error.text, folder);
        free(folder);
        return;
    }
    log_info("every file is as it was");
    if (!procedure->reloaded || !processes_live(&procedure->squid))
        procedure->squid.count = 0;
    if (!procedure_reload(procedure, 0, &error))
        log_error("%s", error.text);
    disk_cache_discard(&procedure->plan);
}

static bool was_interrupted(void)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < sizeof interruptions / sizeof *interruptions; i++)
        if (sigismember(&pending, interruptions[i]))
            return true;
    return false;
}

void procedure_hold_signals(void)
{
    sigset_t held;
    sigemptyset(&held);
    sigaddset(&held, SIGPIPE);
    sigaddset(&held, SIGXFSZ);
    for (size_t i = 0; i < sizeof interruptions / sizeof *interruptions; i++)
        sigaddset(&held, interruptions[i]);
    sigprocmask(SIG_BLOCK, &held, NULL);
}

/* A signal that has come meanwhile counts as a failure. */
static enum exit_status carry_out(struct procedure *procedure, const struct procedure_steps *steps)
{
    procedure_hold_signals();
    struct error error;
    if (changes_make(&procedure->plan.changes, &error) && steps->finish(procedure, &error) &&
        (!was_interrupted() || FAIL(&error, "interrupted"))) {
        steps->close(procedure);
        return EXIT_OK;
    }
    log_error("%s", error.text);
    if (changes_differ(&procedure->plan.changes))
        roll_back(procedure);
    return EXIT_FAILED;
}

static bool is_agreed(const struct procedure *procedure)
{
    if (invocation_option(procedure->invocation, "yes"))
        return true;
    if (procedure->restarts)
        fputs(
            "A new store needs a restart of Squid, which cuts users off for up to half a minute.\n",
            stderr);
    fprintf(stderr, "Make these changes%s? [y/N] ",
            procedure->restarts      ? " and restart Squid"
            : procedure->squid.count ? " and reload Squid"
                                     : "");
    char line[64];
    bool answered = fgets(line, sizeof line, stdin) != NULL;
    if (!answered || !isatty(STDIN_FILENO))
        fputc('\n', stderr);
    struct span answer = span_trim(span_of(answered ? line : ""));
    return span_equal_nocase(answer, SPAN("y")) || span_equal_nocase(answer, SPAN("yes"));
}

static bool can_reload(const struct procedure *procedure, struct error *error)
{
    return !procedure->squid.count || (processes_reload(&procedure->squid, true, error) &&
                                       reload_is_safe(&procedure->plan.conf, error));
}

static enum exit_status judge_check(const struct procedure *procedure, bool differs)
{
    if (differs)
        log_warning("the changes above are due: run inkling %s",
                    procedure->invocation->command->name);
    else if (procedure->also_due)
        log_warning("%s", procedure->also_due);
    return differs || procedure->also_due ? EXIT_FAILED : EXIT_OK;
}

static enum exit_status follow(struct procedure *procedure, const struct procedure_steps *steps)
{
    struct error error;
    if (!steps->plan(procedure, &error) || !can_reload(procedure, &error)) {
        log_error("%s; nothing was changed", error.text);
        return EXIT_FAILED;
    }
    struct buffer diff = {0};
    changes_show(&procedure->plan.changes, &diff);
    fputs(buffer_text(&diff), stdout);
    fflush(stdout);
    bool differs = diff.length > 0;
    buffer_free(&diff);
    if (!differs)
        log_info("there is nothing to change in %s", procedure->plan.settings.squid_config);
    if (invocation_option(procedure->invocation, "check"))
        return judge_check(procedure, differs);
    if (invocation_option(procedure->invocation, "dry-run"))
        return EXIT_OK;
    if (differs && !is_agreed(procedure)) {
        log_error("nothing was changed; --yes agrees without a question");
        return EXIT_FAILED;
    }
    return carry_out(procedure, steps);
}

static void list_overridden(const struct invocation *invocation, struct buffer *names)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        struct span assignment = span_of(invocation->options[i].value);
        struct span name = span_trim(span_cut(&assignment, '='));
        if (strcmp(invocation->options[i].option->name, "set") == 0)
            buffer_printf(names, " %.*s", SPAN_ARGS(name));
    }
}

/* Squid reads the include from another working folder. Links stay as the operator named them. */
static char *absolute(const char *path)
{
    char room[PATH_MAX];
    const char *here = path[0] == '/' ? NULL : getcwd(room, sizeof room);
    struct buffer whole = {0};
    buffer_printf(&whole, "%s%s%s", here ? here : "", here ? "/" : "", path);
    return whole.data;
}

bool procedure_lock(const char *path, int *lock, struct error *error)
{
    *lock = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return *lock < 0 || flock(*lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
           FAIL(error, "another connect or disconnect is at work on %s", path);
}

enum exit_status procedure_run(const struct invocation *invocation,
                               const struct procedure_steps *steps)
{
    struct procedure procedure = {.invocation = invocation};
    struct connection *plan = &procedure.plan;
    struct error error;
    if (!farm_view_named(&invocation->settings, &plan->settings, &error))
        return invocation_refuse(invocation, "%s", error.text);
    struct buffer overridden = {0};
    list_overridden(invocation, &overridden);
    char *path = absolute(plan->settings.squid_config);
    const char *settings_path = invocation_file(invocation);
    plan->settings.squid_config = path;
    plan->settings_path = settings_path ? settings_path : USUAL_SETTINGS_FILE;
    plan->overridden = buffer_text(&overridden);
    bool only_looks =
        invocation_option(invocation, "dry-run") || invocation_option(invocation, "check");
    plan->reloads = !only_looks && !invocation_option(invocation, "no-reload");

    enum exit_status status = EXIT_FAILED;
    int lock = -1;
    /* A monitor's --check must not make a real run fail. */
    if (!only_looks && !procedure_lock(path, &lock, &error))
        log_error("%s", error.text);
    else
        status = follow(&procedure, steps);
    if (lock >= 0)
        close(lock);
    connection_free(plan);
    buffer_free(&overridden);
    free(path);
    return status;
}
