#include "squid/snippet/snippet.h"

/* Our rule would change the default that follows the operator's own store_miss rules. */
static void write_error_guard(struct buffer *out, const struct survey *survey)
{
    if (squid_conf_last(survey->conf, "store_miss"))
        return;
    buffer_printf(
        out, "\n# Under negative_ttl, users would be served the error that a wrong guess met.\n"
             "acl inkling_error http_status 400-599\n"
             "store_miss deny inkling_port inkling_error\n");
}

/* Our rule would change the default that follows the operator's own send_hit rules. */
static void write_replacement(struct buffer *out, const struct survey *survey)
{
    if (survey_workers(survey) == 1 || survey->settings->squid_carp ||
        squid_conf_last(survey->conf, "send_hit"))
        return;
    buffer_printf(
        out,
        "\n# While Squid 5 revalidates a copy that workers share, it cannot store a new one.\n"
        "# So a prefetch, which follows a probe that found nothing fresh, passes the copy by.\n"
        "send_hit deny inkling_port !inkling_probe\n");
}

void snippet_transfers(struct buffer *out, const struct survey *survey)
{
    write_error_guard(out, survey);
    write_replacement(out, survey);
}
