#include "daemon/record/explanation_lines.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "base/units.h"

static struct units_text seconds_at(const json_t *document, const char *path)
{
    return units_words(UNIT_DURATION, 1000 * json_number_at(document, path));
}

static bool is_true(const json_t *document, const char *path)
{
    return json_is_true(json_at(document, path));
}

/* A counter's meaning, without the "Skipped: " or "Outcome: " that it begins with. */
static const char *reason_of(const json_t *counter)
{
    const char *meaning = json_text_at(counter, "meaning");
    const char *colon = strchr(meaning, ':');
    return colon ? colon + 2 : meaning;
}

static void describe_unknown(struct buffer *text, const json_t *document)
{
    if (is_true(document, "known"))
        return;
    if (is_true(document, "tunnelled"))
        buffer_printf(
            text,
            "Squid tunnels HTTPS without ssl_bump, so neither Squid nor inkling sees this URL.");
    else
        buffer_printf(text, "Nobody has asked for this URL, or it has been forgotten. inkling does "
                            "not learn from its own prefetches, nor from requests that are "
                            "tunnelled, carry Authorization or come from robots.");
}

static void describe_job(struct buffer *text, const json_t *document)
{
    double job = json_number_at(document, "job");
    if (job > 0)
        buffer_printf(text, "Job %.0f keeps it in Squid. See inkling jobs %.0f.", job, job);
}

static void describe_requests(struct buffer *text, const json_t *document)
{
    if (json_number_at(document, "requests") >= 0.5)
        buffer_printf(text, "%.0f, the last %s ago", json_number_at(document, "requests"),
                      seconds_at(document, "idle_seconds").text);
    else if (is_true(document, "known"))
        buffer_printf(text, "none by a user lately");
}

static void describe_reply(struct buffer *text, const json_t *document)
{
    if (!json_is_object(json_at(document, "reply"))) {
        if (is_true(document, "known"))
            buffer_printf(text, "%s",
                          is_true(document, "in_ranges")
                              ? "Users take it in ranges, and Squid stores no range."
                              : "No successful reply has been seen.");
        return;
    }
    buffer_printf(text, "%s, %s",
                  units_words(UNIT_SIZE, json_number_at(document, "reply.bytes")).text,
                  is_true(document, "reply.storable") ? "storable" : "not storable");
    if (json_number_at(document, "reply.lifetime_seconds") > 0)
        buffer_printf(text, ", fresh for %s", seconds_at(document, "reply.lifetime_seconds").text);
    const json_t *vary = json_at(document, "reply.vary");
    for (size_t i = 0; i < json_array_size(vary); i++)
        buffer_printf(text, "%s%s", i ? " and " : ", varies on ",
                      json_string_value(json_array_get(vary, i)));
}

static void describe_cache(struct buffer *text, const json_t *document)
{
    if (!json_is_object(json_at(document, "reply")))
        return;
    buffer_printf(text, "Squid is %.0f%% likely to hold a fresh copy",
                  100 * json_number_at(document, "cache.odds_held"));
    if (json_is_number(json_at(document, "cache.fresh_seconds")))
        buffer_printf(text, ", which expires in %s",
                      seconds_at(document, "cache.fresh_seconds").text);
    buffer_printf(text, ".%s",
                  is_true(document, "cache.long_term")
                      ? " inkling keeps it there, since it is popular."
                      : "");
}

static void describe_prefetch(struct buffer *text, const json_t *document)
{
    const json_t *prefetch = json_at(document, "prefetch");
    if (!json_is_object(prefetch))
        return;
    buffer_printf(text, "Sent %s ago, for %s. ", seconds_at(prefetch, "seconds_ago").text,
                  json_text_at(prefetch, "source_meaning"));
    if (strcmp(json_text_at(prefetch, "counter"), "prefetch.asked") == 0)
        buffer_printf(text, "No user has asked for it since.");
    else if (strcmp(json_text_at(prefetch, "counter"), "prefetch.fetched") == 0)
        buffer_printf(text, "Squid has fetched it, and no user has asked for it since.");
    else
        buffer_printf(text, "Result: %s", reason_of(prefetch));
}

static void describe_decision(struct buffer *text, const json_t *document)
{
    const json_t *decision = json_at(document, "decision");
    if (is_true(document, "cache.queued"))
        buffer_printf(text, "It is queued. %s", json_text_at(document, "state_reason"));
    else if (span_starts(span_of(json_text_at(decision, "counter")), SPAN("skipped.")))
        buffer_printf(text, "Skipped %s ago: %s", seconds_at(decision, "seconds_ago").text,
                      reason_of(decision));
    else if (is_true(document, "known") && !json_is_object(decision))
        buffer_printf(text, "%s",
                      json_array_size(json_at(document, "predicted_by"))
                          ? "None lately: it was unlikely to be wanted, or Squid had it."
                          : "None: no other URL leads to it, so nothing predicts it.");
}

static void list_reasons(struct buffer *text, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        buffer_printf(text, "%sWould be skipped: %s", text->length ? "\n" : "",
                      reason_of(json_array_get(list, i)));
}

static void describe_rules(struct buffer *text, const json_t *document)
{
    if (is_true(document, "tunnelled") && !is_true(document, "known"))
        return;
    list_reasons(text, json_at(document, "refusals"));
    if (!text->length)
        buffer_printf(text, "It may be prefetched.");
    list_reasons(text, json_at(document, "shortages"));
}

static void list_neighbours(struct buffer *text, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        buffer_printf(text, "%s%3.0f%%  %s", i ? "\n" : "",
                      100 * json_number_at(json_array_get(list, i), "odds"),
                      json_text_at(json_array_get(list, i), "url"));
}

static void describe_successors(struct buffer *text, const json_t *document)
{
    list_neighbours(text, json_at(document, "predicts"));
}

static void describe_predecessors(struct buffer *text, const json_t *document)
{
    list_neighbours(text, json_at(document, "predicted_by"));
}

void explanation_add_lines(json_t *explanation)
{
    static const struct {
        const char *title;
        void (*describe)(struct buffer *text, const json_t *document);
    } parts[] = {
        {"Job", describe_job},
        {"Unknown", describe_unknown},
        {"Requests", describe_requests},
        {"Reply", describe_reply},
        {"Cache", describe_cache},
        {"Rules", describe_rules},
        {"Prefetch", describe_prefetch},
        {"Decision", describe_decision},
        {"Leads to", describe_successors},
        {"Comes after", describe_predecessors},
    };
    json_t *lines = json_array();
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct buffer text = {0};
        parts[i].describe(&text, explanation);
        if (text.length)
            json_array_append_new(lines,
                                  json_pack("{ssss}", "title", parts[i].title, "text", text.data));
        buffer_free(&text);
    }
    json_object_set_new(explanation, "lines", lines);
}
