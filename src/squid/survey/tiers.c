#include "squid/survey/checks.h"

static void check_loopback(struct survey *survey, const char *name, const struct endpoint *port)
{
    if (!address_is_loopback(&port->address))
        survey_add(survey, FINDING_OBSTACLE, "squid_conf", NULL,
                   "Change it, or set tier.layout = one.",
                   "%s is %s, but with two Squids it must be on loopback: the long-term Squid "
                   "trusts whoever reaches it.",
                   name, endpoint_format(port).text);
}

static void refuse(struct survey *survey, const struct directive *line, const char *trouble)
{
    if (line)
        survey_add(survey, FINDING_OBSTACLE, "squid_conf", line,
                   "Remove it, or set tier.layout = one.", "%s %s.", line->words[0], trouble);
}

static void refuse_any(struct survey *survey, const char *name, const char *trouble)
{
    refuse(survey, squid_conf_next(survey->conf, name, NULL), trouble);
}

static void refuse_unless(struct survey *survey, const char *name, const char *harmless)
{
    const struct directive *line = squid_conf_last(survey->conf, name);
    if (line && !directive_says(line, 1, harmless))
        refuse(survey, line, "would send misses past the long-term Squid");
}

static void warn_of(struct survey *survey, const char *name, const char *effect, const char *fix)
{
    const struct directive *line = squid_conf_next(survey->conf, name, NULL);
    if (line)
        survey_add(survey, FINDING_WARNING, "squid_conf", line, fix, "%s", effect);
}

void survey_tiers(struct survey *survey)
{
    const struct settings *settings = survey->settings;
    struct endpoint front = endpoint_reachable(settings->squid_proxy);
    check_loopback(survey, "squid.proxy", &front);
    check_loopback(survey, "tier.parent", &settings->tier_parent);
    check_loopback(survey, "tier.promotion", &settings->tier_promotion);
    if (settings->tier_dir[0] != '/' || strpbrk(settings->tier_dir, " \t\r\n\"#"))
        survey_add(survey, FINDING_OBSTACLE, "squid_conf", NULL, "Change it.",
                   "tier.dir must be an absolute path with no space, quote or '#'.");

    const char *bypassed = "would be bypassed, since the long-term Squid goes straight to origins";
    refuse_any(survey, "cache_peer", bypassed);
    refuse_any(survey, "tcp_outgoing_address", bypassed);
    refuse_any(survey, "tcp_outgoing_mark", bypassed);
    refuse_any(survey, "tcp_outgoing_tos", bypassed);
    refuse_any(survey, "never_direct", "would break requests while the long-term Squid is down");
    refuse_any(survey, "store_id_program", "would give the two Squids different keys");
    refuse_any(survey, "send_hit", "would not bind hits in the long-term Squid");
    refuse_unless(survey, "prefer_direct", "off");
    refuse_unless(survey, "minimum_direct_rtt", "0");
    refuse_unless(survey, "minimum_direct_hops", "0");
    warn_of(survey, "always_direct", "what this allows never gets a long-term hit.",
            "Keep it to what needs it.");
    warn_of(survey, "cache",
            "a request that this denies can still get a long-term hit on what others fetched.",
            "Allow it in always_direct too.");
}
