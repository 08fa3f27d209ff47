#include "squid/snippet/icap_service.h"

#include "base/system/hosts.h"

/* How many requests a frozen daemon can hold in each worker, where time-outs must stay long. */
enum {
    CONNECTIONS_PER_WORKER = 16
};

static void write_address(struct buffer *out, const struct survey *survey, const char *name,
                          const char *method, const char *path, const char *options)
{
    struct endpoint icap = hosts_reach(&survey->settings->icap_listen.items[0]);
    buffer_printf(out, "icap_service %s %s_precache icap://%s/%s %s", name, method,
                  endpoint_format(&icap).text, path, options);
    if (!address_is_v4(&icap.address))
        buffer_printf(out, " ipv6=on");
}

void snippet_icap_essential(struct buffer *out, const struct survey *survey, const char *name,
                            const char *path)
{
    const char *squid = survey->settings->squid_name;
    struct buffer whole = {0};
    buffer_printf(&whole, "%s%s%s", path, *squid ? "/" : "", squid);
    write_address(out, survey, name, "reqmod", buffer_text(&whole), "bypass=off");
    buffer_add(out, SPAN("\n"));
    buffer_free(&whole);
}

void snippet_icap_service(struct buffer *out, const struct survey *survey, const char *name,
                          const char *method, const char *path)
{
    write_address(out, survey, name, method, path, "bypass=on on-overload=bypass");
    if (survey->other_icap) {
        /* Squid divides the limit among its workers. */
        buffer_printf(out, " max-conn=%u", survey_workers(survey) * CONNECTIONS_PER_WORKER);
    }
    buffer_add(out, SPAN("\n"));
}
