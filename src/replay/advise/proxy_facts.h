/* What is known of the operator's Squid before its log is looked at. */
#ifndef INKLING_REPLAY_ADVISE_PROXY_FACTS_H
#define INKLING_REPLAY_ADVISE_PROXY_FACTS_H

#include "replay/sim/scenario.h"
#include "squid/conf.h"

enum size_source {
    SIZE_UNKNOWN,
    SIZE_GIVEN,
    SIZE_CONFIGURED,
};

/* It owns nothing. */
struct proxy_facts {
    struct scenario scenario;
    enum size_source size_source;
    const char *conf_path; /* NULL if no squid.conf was read */
};

/* Takes the size, kind and policy of the cache, and its limit for an object. */
void proxy_facts_read(struct proxy_facts *facts, const struct squid_conf *conf,
                      const struct storage *storage);

/* Whether a file or folder lies where this configuration has its access logs written. */
bool proxy_facts_logs_to(const struct squid_conf *conf, const char *path);

#endif
