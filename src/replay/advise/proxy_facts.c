#include "replay/advise/proxy_facts.h"

#include <stdlib.h>

#define USUAL_LOG "/var/log/squid/access.log"

/* A cache_dir takes the policy that was named before it. */
static const struct directive *disk_policy(const struct squid_conf *conf)
{
    const struct directive *store = squid_conf_next(conf, "cache_dir", NULL);
    const struct directive *found = NULL;
    FOR_DIRECTIVES (line, conf, "cache_replacement_policy")
        found = line < store ? line : found;
    return found;
}

void proxy_facts_read(struct proxy_facts *facts, const struct squid_conf *conf,
                      const struct storage *storage)
{
    struct scenario *scenario = &facts->scenario;
    struct storage_limits limits = storage_limits(storage);
    facts->conf_path = conf->path;
    facts->size_source = SIZE_CONFIGURED;
    /* Memory holds only copies of what is on disk, if there is one. */
    scenario->store = limits.disk_bytes ? STORE_DISK : STORE_MEMORY;
    scenario->cache_bytes = limits.disk_bytes ? limits.disk_bytes : limits.memory_bytes;
    scenario->most_object_bytes = limits.object_bytes ? limits.object_bytes : 1;
    const struct directive *line = limits.rock_only ? NULL
                                   : limits.disk_bytes
                                       ? disk_policy(conf)
                                       : squid_conf_last(conf, "memory_replacement_policy");
    const struct policy *policy = line ? policy_find(span_of(directive_word(line, 2))) : NULL;
    scenario->policy = policy ? policy : policy_find(SPAN("lru"));
}

static bool lies_beside(const char *path, struct span log)
{
    if (!span_starts(log, SPAN("/")))
        span_cut(&log, ':');
    const char *slash = span_starts(log, SPAN("/")) ? memrchr(log.data, '/', log.length) : NULL;
    if (!slash)
        return false;
    struct span folder = span_first(log, (size_t)(slash - log.data));
    struct span rest = span_after(span_of(path), folder.length);
    return span_starts(span_of(path), folder) && (!rest.length || *rest.data == '/');
}

bool proxy_facts_logs_to(const struct squid_conf *conf, const char *path)
{
    char *real = realpath(path, NULL);
    bool found = real && lies_beside(real, SPAN(USUAL_LOG));
    FOR_DIRECTIVES (line, conf, "access_log")
        found |= real && lies_beside(real, span_of(directive_word(line, 1)));
    free(real);
    return found;
}
