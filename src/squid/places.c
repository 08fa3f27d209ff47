#include "squid/places.h"

#include "base/alloc.h"
#include "base/buffer.h"

#include <errno.h>
#include <unistd.h>

#define SOURCE_PREFIX "/usr/local/squid/"

const char *places_usual_conf(void)
{
    static const char *const paths[] = {
        PLACES_DEBIAN_CONF,                /* and Red Hat's */
        "/usr/local/etc/squid/squid.conf", /* FreeBSD */
        (SOURCE_PREFIX "etc/squid.conf"),
    };
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (access(paths[i], F_OK) == 0 || errno != ENOENT)
            return paths[i];
    return NULL;
}

const char *places_default_log(const char *conf_path)
{
    if (span_starts(span_of(conf_path), SPAN(SOURCE_PREFIX)))
        return SOURCE_PREFIX "var/logs/access.log";
    return "/var/log/squid/access.log";
}

struct span places_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    return (struct span){path, slash ? (size_t)(slash - path) + 1 : 0};
}

/* Several Squids may keep their files in one folder. */
char *places_own_folder(const char *conf_path)
{
    struct span folder = places_folder(conf_path);
    struct buffer path = {0};
    if (strcmp(conf_path + folder.length, "squid.conf") == 0)
        buffer_printf(&path, "%.*sinkling.d/", SPAN_ARGS(folder));
    else
        buffer_printf(&path, "%s.inkling.d/", conf_path);
    return path.data;
}
