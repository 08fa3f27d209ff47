/* Finds the running Squid that has read a squid.conf, and the daemon that has read a settings
 * file, by their command lines in /proc. A PID file may be stale, turned off or another Squid's. */
#ifndef INKLING_SQUID_CONNECT_PROCESSES_H
#define INKLING_SQUID_CONNECT_PROCESSES_H

#include "squid/conf.h"

#include <sys/types.h>

enum {
    PROCESSES_MOST = 16
};

struct processes {
    pid_t items[PROCESSES_MOST];
    size_t count;
};

/* Master processes only: they pass a signal on to their workers. */
struct processes processes_of_squid(const struct squid_conf *conf);

/* `usual_path` is what a daemon reads when it is given no file. */
struct processes processes_of_daemon(const char *path, const char *usual_path);

/* Sends SIGHUP, or with `only_try` finds out whether it may. */
bool processes_reload(const struct processes *processes, bool only_try, struct error *error);

bool processes_live(const struct processes *processes);

struct listeners {
    size_t count;
    uint64_t identity; /* the sum of their inodes, which changes when one is opened anew */
};

/* Adds the sockets that listen on a TCP port, in the network of a process. */
void processes_count_listeners(pid_t process, uint16_t port, struct listeners *listeners);

/* Whether a child of this Squid has the port. With workers, it keeps one that has left its files
 * until it is restarted, and takes it up again on a reload. */
bool processes_keep_port(const struct processes *squid, uint16_t port);

/* Whether this Squid runs, and neither it nor a child has the file open. False if that is hidden.
 */
bool processes_lack_file(const struct processes *squid, const char *path);

#endif
