#include "base/url.h"
#include "cli/command.h"
#include "cli/remote.h"

#include <stdio.h>

static enum exit_status run(const struct invocation *invocation)
{
    if (invocation->operand_count != 1 || !url_is_host(span_of(invocation->operands[0])))
        return invocation_refuse(invocation,
                                 "give one host, such as example.com, with no port or path");
    struct error error;
    json_t *document = remote_query(&invocation->settings, "POST",
                                    "/forget?host=", invocation->operands[0], &error);
    if (!document)
        return command_fail(&error);
    printf("Forgot %.0f URLs. To keep the host from being prefetched again, add it to "
           "fetch.exclude.\n",
           json_number_at(document, "forgotten"));
    json_decref(document);
    return EXIT_OK;
}

const struct command command_forget = {
    .name = "forget",
    .operands = "HOST",
    .summary = "Remove a host and its subdomains from the model.",
    .example = "inkling forget example.com",
    .takes_bad_settings = true,
    .run = run,
};
