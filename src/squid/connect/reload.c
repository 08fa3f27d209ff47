#include "squid/connect/reload.h"

#include "squid/places.h"
#include "squid/program.h"
#include "squid/survey/ports.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

enum {
    POLL_MS = 50,
    SHARED_MS = 2000,    /* workers get the same sockets again, so that nothing shows the reload */
    NEW_PORT_MS = 10000, /* once the old ones are back */
    MOST_MS = 300 * 1000,
};

static bool is_same_folder(const char *one, const char *other)
{
    struct stat first;
    struct stat second;
    return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Once started, Squid works in coredump_dir. */
bool reload_is_safe(const struct squid_conf *conf, struct error *error)
{
    const struct directive *cores = squid_conf_last(conf, "coredump_dir");
    char *home = span_copy(places_folder(conf->path));
    bool stays = !cores || directive_says(cores, 1, "none") ||
                 is_same_folder(directive_word(cores, 1), home);
    free(home);
    FOR_DIRECTIVES (include, conf, "include")
        for (size_t i = 1; !stays && i < include->count; i++)
            if (include->words[i][include->words[i][0] == '"'] != '/')
                return FAIL(error,
                            PLACE "on a reload Squid would look for this relative path in "
                                  "coredump_dir, and stop. Make it absolute, or give --no-reload "
                                  "and restart Squid",
                            PLACE_ARGS(include));
    return true;
}

static struct listeners users_ports(pid_t process, const struct squid_conf *conf)
{
    struct listeners listeners = {0};
    for (size_t i = 0; i < conf->count; i++) {
        uint16_t port = ports_opened_by(&conf->directives[i]).port;
        if (port)
            processes_count_listeners(process, port, &listeners);
    }
    return listeners;
}

static bool is_open(pid_t process, uint16_t port)
{
    struct listeners listeners = {0};
    processes_count_listeners(process, port, &listeners);
    return listeners.count > 0;
}

/* Squid closes its ports, reads its files, and opens them again. A test connection would show in
 * its log, and binding a port to see whether it is free could take it from Squid. */
bool reload_squid(const struct processes *squid, const struct squid_conf *conf, uint16_t new_port,
                  struct error *error)
{
    pid_t process = squid->items[0];
    struct listeners before = users_ports(process, conf);
    if (!processes_reload(squid, false, error))
        return false;
    int serving_ms = 0;
    for (int waited_ms = 0; waited_ms < MOST_MS; waited_ms += POLL_MS) {
        nanosleep(&(struct timespec){0, POLL_MS * 1000000L}, NULL);
        if (!processes_live(squid))
            return FAIL(error, "Squid has stopped, and its cache.log says why. Start it again");
        struct listeners now = users_ports(process, conf);
        serving_ms = now.count < before.count ? 0 : serving_ms + POLL_MS;
        bool reloaded = serving_ms > (now.identity == before.identity ? SHARED_MS : POLL_MS);
        if (reloaded && (!new_port || is_open(process, new_port)))
            return true;
        if (serving_ms > NEW_PORT_MS)
            return FAIL(error, "Squid has not opened port %u: see its cache.log", new_port);
    }
    return FAIL(error, "Squid has not opened its ports again: see its cache.log");
}

bool restart_is_possible(const struct processes *squid)
{
    char *question[] = {"systemctl",          "show",          "--value",
                        "--property=MainPID", "squid.service", NULL};
    struct buffer answer = {0};
    struct error error;
    uint64_t process;
    bool is_it = squid->count == 1 && program_run(question, &answer, &error) &&
                 span_to_number(span_trim(buffer_span(&answer)), &process) &&
                 process == (uint64_t)squid->items[0];
    buffer_free(&answer);
    return is_it;
}

bool restart_squid(struct processes *squid, const struct squid_conf *conf, uint16_t port,
                   struct error *error)
{
    struct buffer output = {0};
    bool restarted =
        program_run((char *[]){"systemctl", "restart", "squid.service", NULL}, &output, error);
    buffer_free(&output);
    for (int waited_ms = 0; restarted && waited_ms < NEW_PORT_MS; waited_ms += POLL_MS) {
        *squid = processes_of_squid(conf);
        if (squid->count && (!port || is_open(squid->items[0], port)))
            return true;
        nanosleep(&(struct timespec){0, POLL_MS * 1000000L}, NULL);
    }
    return restarted && FAIL(error, "Squid has not opened its ports again: see its cache.log");
}
