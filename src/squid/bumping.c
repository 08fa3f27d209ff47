#include "squid/bumping.h"

static bool has_bumping_rule(const struct squid_conf *conf)
{
    FOR_DIRECTIVES (rule, conf, "ssl_bump")
        if (span_has_word_nocase(SPAN("bump stare client-first server-first allow"),
                                 span_of(directive_word(rule, 1))))
            return true;
    return false;
}

struct bumping bumping_read(const struct squid_conf *conf)
{
    bool bumps = has_bumping_rule(conf);
    struct bumping bumping = {0};
    for (size_t i = 0; i < conf->count; i++) {
        const struct directive *line = &conf->directives[i];
        bool is_tls = directive_says(line, 0, "https_port");
        if (!is_tls && !directive_says(line, 0, "http_port"))
            continue;
        bool may_bump = bumps && directive_has(line, "ssl-bump");
        /* A reverse proxy ends TLS itself. */
        bumping.sees_into_tls |= may_bump || (is_tls && directive_has(line, "accel"));
        if (may_bump && !is_tls && !bumping.proxy_port)
            bumping.proxy_port = line;
    }
    return bumping;
}
