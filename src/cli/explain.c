#include "base/units.h"
#include "base/url.h"
#include "cli/command.h"
#include "cli/remote.h"

#include <stdio.h>

static struct units_text seconds_at(const json_t *document, const char *path)
{
    return units_words(UNIT_DURATION, 1000 * json_number_at(document, path));
}

static void print_reply(const json_t *document)
{
    if (!json_is_object(json_at(document, "reply"))) {
        puts("Reply       none seen yet");
        return;
    }
    printf("Reply       %s, %s",
           units_words(UNIT_SIZE, json_number_at(document, "reply.bytes")).text,
           json_is_true(json_at(document, "reply.storable")) ? "storable" : "not storable");
    if (json_number_at(document, "reply.lifetime_seconds") > 0)
        printf(", fresh for %s", seconds_at(document, "reply.lifetime_seconds").text);
    const json_t *vary = json_at(document, "reply.vary");
    for (size_t i = 0; i < json_array_size(vary); i++)
        printf("%s%s", i ? " and " : ", varies on ", json_text_at(json_array_get(vary, i), ""));
    printf("\nCache       %.0f%% likely to hold a fresh copy",
           100 * json_number_at(document, "cache.odds_held"));
    if (json_is_number(json_at(document, "cache.fresh_seconds")))
        printf(", which expires in %s", seconds_at(document, "cache.fresh_seconds").text);
    puts(json_is_true(json_at(document, "cache.long_term")) ? "; in the long-term tier" : "");
}

static void print_decision(const json_t *document)
{
    if (json_is_true(json_at(document, "cache.queued")))
        printf("Decision    It is queued. %s\n", json_text_at(document, "state_reason"));
    else if (json_is_object(json_at(document, "decision")))
        printf("Decision    %s (%s ago)\n", json_text_at(document, "decision.meaning"),
               seconds_at(document, "decision.seconds_ago").text);
    else if (!json_array_size(json_at(document, "predicted_by")))
        puts("Decision    None: no other URL leads to it, so nothing predicts it.");
    else
        puts(
            "Decision    None on record: lately it was unlikely, or in no danger of being missed.");
}

static void print_neighbours(const char *title, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        printf("%-11s %3.0f%%  %s\n", i ? "" : title,
               100 * json_number_at(json_array_get(list, i), "odds"),
               json_text_at(json_array_get(list, i), "url"));
}

static void print_meanings(const char *title, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        printf("%-11s %s\n", i ? "" : title, json_text_at(json_array_get(list, i), "meaning"));
}

static void print_explanation(const json_t *document)
{
    bool known = json_is_true(json_at(document, "known"));
    puts(json_text_at(document, "url"));
    if (known) {
        printf("Requests    %.0f, the last %s ago\n", json_number_at(document, "requests"),
               seconds_at(document, "idle_seconds").text);
        print_reply(document);
    } else {
        puts("Unknown     Nobody has asked for exactly this URL, or it has been forgotten. "
             "Requests that\n"
             "            are tunnelled, carry Authorization or come from robots are never "
             "learned.");
    }
    if (json_array_size(json_at(document, "refusals")))
        print_meanings("Rules", json_at(document, "refusals"));
    else
        puts("Rules       It may be prefetched.");
    print_meanings("If wanted", json_at(document, "shortages"));
    if (known)
        print_decision(document);
    print_neighbours("Predicts", json_at(document, "predicts"));
    print_neighbours("Comes after", json_at(document, "predicted_by"));
}

static enum exit_status run(const struct invocation *invocation)
{
    struct url url;
    if (invocation->operand_count != 1 || !url_parse(span_of(invocation->operands[0]), &url))
        return invocation_refuse(invocation, "give one URL that starts with http:// or https://");
    /* A browser sends "/" for an empty path, and keeps a fragment to itself. */
    struct span rest = span_of(invocation->operands[0]);
    struct buffer whole = {0};
    buffer_add(&whole, span_cut(&rest, '#'));
    buffer_add(&whole, url.path.length ? SPAN("") : SPAN("/"));
    struct error error;
    json_t *document =
        remote_query(&invocation->settings, "GET", "/explain?url=", whole.data, &error);
    buffer_free(&whole);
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
