#include "daemon/record/sentences.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "base/units.h"

#include <math.h>

enum {
    LEAST_TUNNELS = 100, /* for a mean that says something */
    SLOW_DNS_MS = 20,    /* a mean wait of about a round trip, on every new HTTPS connection */
};

/* A fault needs the operator. A notice is something that they have asked for, or should know. */
struct headline {
    const char *level;
    const char *title;
};

struct titled_state {
    const char *state;
    struct headline headline;
};

static const struct titled_state connections[] = {
    {"disconnected", {"fault", "Squid is not connected"}},
    {"stopped", {"fault", "Squid does not answer"}},
    {"outdated", {"fault", "The snippet is out of date"}},
    {"reload_due", {"fault", "Squid needs a reload"}},
};

/* Waiting for an idle uplink or for budget is inkling at work. */
static const struct titled_state states[] = {
    {"unreachable", {"fault", "Squid does not answer"}},
    {"snippet_outdated", {"fault", "The snippet is out of date"}},
    {"paused", {"notice", "Paused"}},
    {"dry_run", {"notice", "Dry run"}},
    {"fallback", {"notice", "Working at a fixed rate"}},
    {"squid_busy", {"notice", "Waiting for Squid"}},
};

static struct headline find(const struct titled_state *table, size_t count, const char *state)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(table[i].state, state) == 0)
            return table[i].headline;
    return (struct headline){0};
}

static void add_sentence(struct buffer *text, const char *sentence)
{
    if (*sentence)
        buffer_printf(text, "%s%s", text->length ? " " : "", sentence);
}

static void describe_connection(struct buffer *text, const json_t *connection)
{
    const json_t *problems = json_at(connection, "problems");
    if (*json_text_at(connection, "squid"))
        buffer_printf(text, "Squid %s:", json_text_at(connection, "squid"));
    add_sentence(text, json_text_at(connection, "text"));
    for (size_t i = 0; i < json_array_size(problems); i++) {
        add_sentence(text, json_text_at(json_array_get(problems, i), "text"));
        add_sentence(text, json_text_at(json_array_get(problems, i), "fix"));
    }
    add_sentence(text, json_text_at(connection, "fix"));
    add_sentence(text, json_text_at(connection, "effect"));
}

static bool add_trouble(struct buffer *text, const char *subject, const char *error)
{
    if (*error)
        buffer_printf(text, "%s%s: %s.", text->length ? " " : "", subject, error);
    return *error;
}

static json_t *describe_headline(const json_t *status)
{
    struct buffer text = {0};
    const json_t *connection = json_at(status, "connection");
    struct headline headline =
        find(connections, COUNT_OF(connections), json_text_at(connection, "state"));
    if (headline.level) {
        describe_connection(&text, connection);
    } else {
        const char *hint = json_text_at(status, "prefetch.hint");
        headline = find(states, COUNT_OF(states), json_text_at(status, "prefetch.state"));
        add_sentence(&text, *hint ? hint : json_text_at(status, "prefetch.reason"));
    }
    if (add_trouble(&text, "Not saved", json_text_at(status, "store.error")) && !headline.level)
        headline = (struct headline){"fault", "Working, but cannot save what it learns"};
    if (add_trouble(&text, "Not shared", json_text_at(status, "fleet.error")) && !headline.level)
        headline = (struct headline){"notice", "Working, but cannot reach Redis"};
    if (!headline.level)
        headline = (struct headline){"ok", "Working"};
    json_t *document = json_pack("{ssssss}", "level", headline.level, "title", headline.title,
                                 "text", buffer_text(&text));
    buffer_free(&text);
    return document;
}

static struct units_text words_at(enum unit_kind kind, const json_t *status, const char *path)
{
    return units_words(kind, json_number_at(status, path));
}

static void describe_uplink(struct buffer *text, const json_t *status)
{
    if (json_number_at(status, "link.unreadable") > 0) {
        buffer_printf(text, "The load is unknown, so prefetches keep to link.fallback_rate.");
        return;
    }
    if (json_number_at(status, "link.load_bytes_per_second") > 0)
        buffer_printf(text, "Users are downloading at %s.",
                      words_at(UNIT_RATE, status, "link.load_bytes_per_second").text);
    else
        buffer_printf(text, "Users are downloading nothing now.");
    if (json_number_at(status, "link.capacity_bytes_per_second") > 0)
        buffer_printf(text, " Its capacity is %s %s.",
                      strcmp(json_text_at(status, "link.capacity_source"), "configured") == 0
                          ? "set to"
                          : "about",
                      words_at(UNIT_RATE, status, "link.capacity_bytes_per_second").text);
    buffer_printf(text, " It had room for prefetches during %.0f%% of the last few minutes.",
                  json_number_at(status, "link.idle_percent"));
    if (json_number_at(status, "link.today_bytes") > 0)
        buffer_printf(text, " Prefetches have downloaded %s today.",
                      words_at(UNIT_SIZE, status, "link.today_bytes").text);
}

static void describe_dry_run(struct buffer *text, const json_t *status)
{
    if (json_is_true(json_at(status, "dry_run.enabled")))
        buffer_printf(text,
                      "inkling would have made %s prefetches (%s), and users later asked for %s of "
                      "those objects. "
                      "That would have added about %.1f points to the hit rate; less if the cache "
                      "is full, since prefetches evict other objects.",
                      words_at(UNIT_NUMBER, status, "skipped.dry_run").text,
                      words_at(UNIT_SIZE, status, "dry_run.bytes").text,
                      words_at(UNIT_NUMBER, status, "dry_run.wanted").text,
                      100 * json_number_at(status, "dry_run.wanted") /
                          fmax(json_number_at(status, "traffic.replies"), 1));
}

static double mean_dns_ms(const json_t *status)
{
    return json_number_at(status, "traffic.tunnel_dns_ms") /
           fmax(json_number_at(status, "traffic.tunnels"), 1);
}

bool sentences_dns_is_slow(const json_t *status)
{
    return json_number_at(status, "traffic.tunnels") >= LEAST_TUNNELS &&
           mean_dns_ms(status) >= SLOW_DNS_MS;
}

/* Older snippets do not report the wait, so a sum of 0 says nothing. */
static void describe_dns(struct buffer *text, const json_t *status)
{
    if (json_number_at(status, "traffic.tunnel_dns_ms") > 0)
        buffer_printf(text, "A tunnel waits %.0f ms for DNS on average.%s", mean_dns_ms(status),
                      sentences_dns_is_slow(status)
                          ? " A local resolver would shorten that: see inkling doctor."
                          : "");
}

void sentences_add(json_t *status)
{
    static const struct {
        const char *name;
        void (*describe)(struct buffer *text, const json_t *status);
    } subjects[] = {
        {"uplink", describe_uplink}, {"dry_run", describe_dry_run}, {"dns", describe_dns}};
    json_t *sentences = json_object();
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        struct buffer text = {0};
        subjects[i].describe(&text, status);
        json_object_set_new(sentences, subjects[i].name,
                            text.length ? json_string(text.data) : json_null());
        buffer_free(&text);
    }
    json_object_set_new(status, "sentences", sentences);
    json_object_set_new(status, "headline", describe_headline(status));
}
