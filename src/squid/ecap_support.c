#include "squid/ecap_support.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <spawn.h>
#include <sys/fsuid.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MOST_VERSION_BYTES = 64 << 10
};

const char *ecap_module_path(const struct settings *settings)
{
    return *settings->squid_ecap_module ? settings->squid_ecap_module
                                        : PKGLIBDIR "/inkling-ecap.so";
}

/* Sets errno on failure. */
static int open_as(const struct passwd *user, const char *path)
{
    if (user) {
        setfsgid(user->pw_gid);
        setfsuid(user->pw_uid);
    }
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    int failure = errno;
    setfsuid(geteuid());
    setfsgid(getegid());
    errno = failure;
    return descriptor;
}

bool ecap_module_check(const struct settings *settings, const struct squid_conf *conf,
                       struct error *error)
{
    const char *path = ecap_module_path(settings);
    const struct directive *line = squid_conf_last(conf, "cache_effective_user");
    const struct passwd *user =
        geteuid() == 0 ? getpwnam(line ? directive_word(line, 1) : "proxy") : NULL;
    int descriptor = open_as(user, path);
    if (descriptor < 0)
        return FAIL(error, "%s cannot be read%s%s: %s", path, user ? " by the user " : "",
                    user ? user->pw_name : "", strerror(errno));
    char magic[SELFMAG];
    bool is_elf = read(descriptor, magic, SELFMAG) == SELFMAG && !memcmp(magic, ELFMAG, SELFMAG);
    close(descriptor);
    return is_elf || FAIL(error, "%s is not a shared library", path);
}

static bool read_version(const char *program, struct buffer *version)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    pid_t child;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    char *arguments[] = {"squid", "-v", NULL};
    bool started = posix_spawnp(&child, program, &actions, NULL, arguments, environ) == 0;
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    char chunk[4096];
    for (ssize_t count;
         version->length < MOST_VERSION_BYTES && (count = read(ends[0], chunk, sizeof chunk)) > 0;)
        buffer_add(version, (struct span){chunk, (size_t)count});
    close(ends[0]);
    if (started)
        waitpid(child, NULL, 0);
    return started;
}

bool ecap_is_left_out(void)
{
    struct buffer version = {0};
    if (!read_version("squid", &version))
        read_version("/usr/sbin/squid", &version);
    const char *text = buffer_text(&version);
    bool left_out = strstr(text, "configure options:") &&
                    (!strstr(text, "--enable-ecap") || strstr(text, "--enable-ecap=no"));
    buffer_free(&version);
    return left_out;
}
