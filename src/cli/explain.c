#include "cli/command.h"
#include "cli/paragraph.h"
#include "cli/remote.h"
#include "daemon/record/explanation_lines.h"
#include "wire/typed/typed_url.h"

#include <stdio.h>

static void print_explanation(json_t *document)
{
    /* A daemon that has not been restarted since an upgrade sends none. */
    explanation_add_lines(document);
    const json_t *lines = json_at(document, "lines");
    puts(json_text_at(document, "url"));
    for (size_t i = 0; i < json_array_size(lines); i++)
        paragraph_print(json_text_at(json_array_get(lines, i), "title"), "%s",
                        json_text_at(json_array_get(lines, i), "text"));
}

static enum exit_status run(const struct invocation *invocation)
{
    if (invocation->operand_count != 1)
        return invocation_refuse(invocation, "give one URL");
    struct buffer spelled = {0};
    const char *fault = typed_url_spell(span_of(invocation->operands[0]), true, &spelled);
    buffer_free(&spelled);
    if (fault)
        return invocation_refuse(invocation, "that is no http or https URL: %s", fault);
    struct error error;
    json_t *document = remote_query(&invocation->settings, "GET",
                                    "/explain?url=", invocation->operands[0], &error);
    if (!document)
        return command_fail(&error);
    if (invocation_option(invocation, "json"))
        json_print(document);
    else
        print_explanation(document);
    json_decref(document);
    return EXIT_OK;
}

static const struct command_option options[] = {
    OPTION_SQUID,
    {"json", NULL, "print JSON", NULL},
    {0},
};

const struct command command_explain = {
    .name = "explain",
    .operands = "URL",
    .summary = "Say why a URL was or was not prefetched, and what it predicts.",
    .example = "inkling explain http://example.com/news.html",
    .options = options,
    .run = run,
    .takes_bad_settings = true,
};
