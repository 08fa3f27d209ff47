#include "squid/ecap_support.h"

#include "squid/program.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <sys/fsuid.h>
#include <unistd.h>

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

bool ecap_is_left_out(void)
{
    struct buffer version = {0};
    program_version(&version);
    const char *text = buffer_text(&version);
    bool left_out = strstr(text, "configure options:") &&
                    (!strstr(text, "--enable-ecap") || strstr(text, "--enable-ecap=no"));
    buffer_free(&version);
    return left_out;
}
