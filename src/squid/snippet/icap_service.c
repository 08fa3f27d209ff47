#include "squid/snippet/icap_service.h"

#include "base/system/hosts.h"

/* How many requests a frozen daemon can hold in each worker, where time-outs must stay long. */
enum {
    CONNECTIONS_PER_WORKER = 16
};

void snippet_icap_service(struct buffer *out, const struct survey *survey, const char *name,
                          const char *method, const char *path)
{
    struct endpoint icap = hosts_reach(&survey->settings->icap_listen.items[0]);
    buffer_printf(out, "icap_service %s %s_precache icap://%s/%s bypass=on on-overload=bypass",
                  name, method, endpoint_format(&icap).text, path);
    if (!address_is_v4(&icap.address))
        buffer_printf(out, " ipv6=on");
    if (survey->other_icap) {
        /* Squid divides the limit among its workers. */
        buffer_printf(out, " max-conn=%u", survey_workers(survey) * CONNECTIONS_PER_WORKER);
    }
    buffer_add(out, SPAN("\n"));
}
