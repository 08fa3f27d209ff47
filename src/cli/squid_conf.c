#include "base/log.h"
#include "cli/command.h"
#include "config/farm.h"
#include "squid/ecap_support.h"
#include "squid/long_term.h"
#include "squid/snippet/snippet.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

/* What matters to the snippet in Debian's squid.conf. */
static const char stock_conf[] = "http_access allow localhost manager\n"
                                 "http_access deny manager\n"
                                 "include /etc/squid/conf.d/" SNIPPET_NAME "\n"
                                 "http_access allow localhost\n"
                                 "http_access deny all\n"
                                 "http_port 3128\n";

static bool read_conf(const struct invocation *invocation, struct squid_conf *conf,
                      struct error *error)
{
    const char *path = invocation->settings.squid_config;
    if (access(path, F_OK) == 0 || errno != ENOENT || invocation_names_squid_conf(invocation))
        return squid_conf_read(conf, path, error);
    log_warning("there is no %s; assuming Debian's stock one", path);
    return squid_conf_read_text(conf, span_of(stock_conf), "Debian's stock squid.conf", error);
}

/* These are no obstacles, since the snippet may be meant for another machine. */
static void warn_of_ecap(const struct settings *settings, const struct squid_conf *conf)
{
    struct error error;
    if (!ecap_module_check(settings, conf, &error))
        log_warning("%s. Squid will not start with this snippet until you install inkling-ecap "
                    "or set squid.ecap_module.",
                    error.text);
    if (ecap_is_left_out())
        log_warning("this machine's Squid was built without eCAP, and will not start with this "
                    "snippet. Set squid.requests to icap or log.");
}

static enum exit_status print_snippet(const struct settings *settings,
                                      const struct squid_conf *conf, bool long_term)
{
    struct survey survey;
    struct buffer snippet = {0};
    bool mergeable = survey_take(&survey, settings, conf);
    for (size_t i = 0; i < survey.finding_count; i++)
        finding_log(&survey.findings[i], survey.findings[i].kind == FINDING_OBSTACLE);
    if (mergeable) {
        if (!long_term && settings->squid_requests == WAY_ECAP)
            warn_of_ecap(settings, conf);
        if (long_term)
            long_term_write(&snippet, &survey);
        else
            snippet_write(&snippet, &survey);
        fputs(buffer_text(&snippet), stdout);
    }
    buffer_free(&snippet);
    survey_free(&survey);
    return mergeable ? EXIT_OK : EXIT_FAILED;
}

static enum exit_status run(const struct invocation *given)
{
    struct invocation for_squid = *given;
    const struct invocation *invocation = &for_squid;
    struct error error;
    if (!farm_view_named(&given->settings, &for_squid.settings, &error))
        return invocation_refuse(given, "%s", error.text);
    bool long_term = invocation_option(invocation, "long-term") != NULL;
    if (long_term && invocation->settings.tier_layout != LAYOUT_TWO)
        return invocation_refuse(invocation, "--long-term needs tier.layout = two");
    struct squid_conf conf = {0};
    enum exit_status status = read_conf(invocation, &conf, &error)
                                  ? print_snippet(&invocation->settings, &conf, long_term)
                                  : command_fail(&error);
    squid_conf_free(&conf);
    return status;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"squid-conf", "FILE", "fit the snippet to this squid.conf", "squid.config"},
    {"long-term", NULL, "print the whole squid.conf of the long-term Squid instead", NULL},
    {0},
};

const struct command command_squid_conf = {
    .name = "squid-conf",
    .summary = "Print the snippet that connect would install.",
    .example = "inkling squid-conf > snippet && cp snippet /etc/squid/conf.d/" SNIPPET_NAME,
    .options = options,
    .run = run,
};
