#include "squid/survey/findings.h"

#include "base/alloc.h"

unsigned survey_workers(const struct survey *survey)
{
    const struct directive *line = squid_conf_last(survey->conf, "workers");
    uint64_t workers = 0;
    if (!line || !span_to_number(span_of(directive_word(line, 1)), &workers) || !workers)
        return 1;
    return (unsigned)MIN_OF(workers, UINT16_MAX);
}

const char *survey_our_service(const struct survey *survey, enum vectoring_point point)
{
    if (survey->settings->squid_requests == WAY_LOG)
        return NULL;
    if (point == POINT_REQMOD)
        return "inkling_reqmod";
    return survey->settings->feed_listen.count ? NULL : "inkling_respmod";
}

const struct directive *survey_client_ip(const struct survey *survey)
{
    const struct directive *current = squid_conf_last(survey->conf, "adaptation_send_client_ip");
    const struct directive *older = squid_conf_last(survey->conf, "icap_send_client_ip");
    return !current || (older && older > current) ? older : current;
}
