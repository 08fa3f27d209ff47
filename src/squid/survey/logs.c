#include "squid/survey/checks.h"

static void check_own_lines(struct survey *survey)
{
    FOR_DIRECTIVES (log, survey->conf, "access_log") {
        bool none = directive_says(log, 1, "none");
        if (!log->early || (none && directive_has(log, "inkling_port")))
            return;
        if (none || directive_has(log, "!inkling_port") ||
            strstr(directive_word(log, 1), "/dev/null"))
            continue;
        bool all = !survey->settings->squid_log_asks;
        finding_set_remedy(survey_add(survey, FINDING_WARNING, "access_log", log, NULL,
                                      "this log comes before the snippet, so it gets %sa line a "
                                      "second for inkling's reads of the counters.",
                                      all ? "every probe and prefetch, and " : ""),
                           all ? "access_log none inkling_port\n"
                               : "access_log none inkling_port manager\n");
        return;
    }
}

static void check_feed(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    FOR_DIRECTIVES_OF (log, conf, "access_log", "none")
        if (log->early && acl_matches_all(log, 2))
            survey_add(survey, FINDING_OBSTACLE, "squid_conf", log,
                       "Move it below the include of the snippet, or use ICAP with feed.listen = "
                       "off.",
                       "this turns off every later log, inkling's feed among them.");

    const struct directive *buffered = squid_conf_last(conf, "buffered_logs");
    if (directive_is_on(buffered))
        survey_add(survey, FINDING_WARNING, "feed", buffered, "Turn buffered_logs off.",
                   "buffered_logs holds the feed back until a buffer fills, which delays what "
                   "inkling learns of replies.");

    const struct directive *mask = squid_conf_last(conf, "client_netmask");
    if (mask && !directive_says(mask, 1, "255.255.255.255") && !directive_says(mask, 1, "no_addr"))
        survey_add(survey, FINDING_WARNING, "client_netmask", mask,
                   "Remove it, and leave the address out of your own logformat instead.",
                   "client_netmask masks addresses in the feed too, so inkling cannot tell whose "
                   "request a reply answers, and may not follow its Link headers.");

    FOR_DIRECTIVES (limit, conf, "range_offset_limit") {
        if (directive_says(limit, 1, "0"))
            continue;
        survey_add(survey, FINDING_WARNING, "range_offset_limit", limit,
                   "Keep it to the hosts that need it, with an ACL.",
                   "by range_offset_limit Squid may go on fetching a file after it has logged the "
                   "range that was asked for, so inkling counts too little of users' traffic.");
        return;
    }
}

void survey_logs(struct survey *survey)
{
    check_own_lines(survey);
    if (survey->settings->feed_listen.count)
        check_feed(survey);
}
