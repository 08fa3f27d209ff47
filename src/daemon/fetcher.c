#include "config.h"

#include "daemon/fetcher.h"

#include "base/alloc.h"
#include "base/list.h"
#include "base/log.h"
#include "base/url.h"
#include "wire/http.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    HEAD_MOST_BYTES = 128 * 1024,
    USELESS_MOST_BYTES = 16 * 1024, /* of a reply that will not be stored: worth the connection */
};

/* A probe comes first: HEAD with only-if-cached never goes upstream, moves no body, and tells an
 * object that was held from one that Squid had to revalidate. */
enum stage {
    STAGE_PROBE,
    STAGE_GET,
};

struct fetcher {
    struct transfers *transfers;
    const struct settings *settings;
    fetcher_answered *answered;
    void *context;
    struct list fetches;
    uint64_t upstream_bytes;
    bool unreachable;
};

struct fetch {
    struct transfer transfer;
    struct link link;
    struct fetcher *fetcher;
    CURL *handle;
    struct curl_slist *probe_headers;
    struct curl_slist *get_headers;
    struct buffer head;
    struct http_scratch scratch;
    struct reply_facts facts;
    enum stage stage;
    enum ask_kind kind;
    uint32_t ticket;
    uint64_t most_bytes;
    uint64_t body_bytes;
    bool from_upstream;
    bool cut_short; /* by us, because the rest is of no use */
};

struct fetcher *fetcher_new(struct transfers *transfers, const struct settings *settings,
                            fetcher_answered *answered, void *context)
{
    struct fetcher *fetcher = alloc_zeroed(1, sizeof *fetcher);
    *fetcher = (struct fetcher){
        .transfers = transfers, .settings = settings, .answered = answered, .context = context};
    return fetcher;
}

static void finish(struct fetch *fetch, enum answer_kind kind)
{
    struct fetcher *fetcher = fetch->fetcher;
    struct answer answer = {
        .kind = kind,
        .bytes = fetch->stage == STAGE_GET ? fetch->head.length + fetch->body_bytes : 0,
        .facts = fetch->facts,
    };
    if (kind != ANSWER_BROKEN && !answer.facts.size && !fetch->cut_short)
        answer.facts.size = fetch->body_bytes;
    list_remove(&fetcher->fetches, &fetch->link);
    fetcher->answered(fetcher->context, fetch->ticket, &answer);

    curl_easy_cleanup(fetch->handle);
    curl_slist_free_all(fetch->probe_headers);
    curl_slist_free_all(fetch->get_headers);
    buffer_free(&fetch->head);
    free(fetch);
}

void fetcher_free(struct fetcher *fetcher)
{
    if (!fetcher)
        return;
    for (struct link *next = fetcher->fetches.first; next;) {
        struct fetch *fetch = LIST_ITEM(next, struct fetch, link);
        next = next->next;
        transfers_cancel(fetcher->transfers, fetch->handle);
        finish(fetch, ANSWER_UNREACHABLE);
    }
    free(fetcher);
}

uint64_t fetcher_upstream_bytes(const struct fetcher *fetcher)
{
    return fetcher->upstream_bytes;
}

static bool came_from_cache(struct span head);

static size_t on_header(char *data, size_t size, size_t count, void *context)
{
    struct fetch *fetch = context;
    struct span line = {data, size * count};
    if (fetch->facts.status >= 200)
        return line.length; /* a trailer */
    if (span_starts(line, SPAN("HTTP/")))
        buffer_clear(&fetch->head);
    buffer_add(&fetch->head, line);
    if (!span_trim(line).length)
        http_parse_reply(buffer_span(&fetch->head), time(NULL), &fetch->facts, &fetch->scratch);
    bool too_large = fetch->stage == STAGE_GET && fetch->facts.size > fetch->most_bytes;
    return too_large || fetch->head.length > HEAD_MOST_BYTES ? 0 : line.length;
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    (void)data;
    struct fetch *fetch = context;
    if (!fetch->body_bytes)
        fetch->from_upstream =
            fetch->kind <= ASK_REFRESH && !came_from_cache(buffer_span(&fetch->head));
    if (fetch->from_upstream)
        fetch->fetcher->upstream_bytes +=
            size * count + (fetch->body_bytes ? 0 : fetch->head.length);
    fetch->body_bytes += size * count;
    fetch->cut_short = !fetch->facts.storable && fetch->body_bytes > USELESS_MOST_BYTES;
    return fetch->cut_short || fetch->body_bytes > fetch->most_bytes ? 0 : size * count;
}

/* Every cache on the way adds its verdict, and ours comes last. Squid 5 sends X-Cache, and later
 * versions Cache-Status. */
static bool came_from_cache(struct span head)
{
    bool hit = false;
    span_cut(&head, '\n');
    for (struct span name, value; http_next_header(&head, &name, &value);) {
        bool old_form = span_equal_nocase(name, SPAN("X-Cache"));
        if (!old_form && !span_equal_nocase(name, SPAN("Cache-Status")))
            continue;
        while (span_has(value, ','))
            span_cut(&value, ',');
        hit = old_form ? span_starts(span_trim(value), SPAN("HIT"))
                       : span_contains_nocase(value, SPAN(";hit"));
    }
    return hit;
}

static void begin_stage(struct fetch *fetch, enum stage stage)
{
    fetch->stage = stage;
    fetch->facts = (struct reply_facts){0};
    buffer_clear(&fetch->head);
    curl_easy_setopt(fetch->handle, stage == STAGE_PROBE ? CURLOPT_NOBODY : CURLOPT_HTTPGET, 1L);
    curl_easy_setopt(fetch->handle, CURLOPT_HTTPHEADER,
                     stage == STAGE_PROBE ? fetch->probe_headers : fetch->get_headers);
    transfers_start(fetch->fetcher->transfers, fetch->handle);
}

static void note_reachable(struct fetcher *fetcher, CURLcode result)
{
    struct address_text where = endpoint_format(&fetcher->settings->squid_proxy);
    if (result != CURLE_OK && !fetcher->unreachable)
        log_warning("Squid's prefetch port %s does not answer: %s", where.text,
                    curl_easy_strerror(result));
    else if (result == CURLE_OK && fetcher->unreachable)
        log_info("Squid's prefetch port %s answers again", where.text);
    fetcher->unreachable = result != CURLE_OK;
}

static void on_done(struct transfer *transfer, CURLcode result)
{
    struct fetch *fetch = (struct fetch *)transfer;
    if (fetch->stage == STAGE_PROBE) {
        note_reachable(fetch->fetcher, result);
        if (result != CURLE_OK)
            finish(fetch, ANSWER_UNREACHABLE);
        else if (fetch->kind >= ASK_TOUCH)
            finish(fetch, fetch->facts.status == 200 ? ANSWER_HELD : ANSWER_ABSENT);
        else if (fetch->facts.status == 504)
            begin_stage(fetch, STAGE_GET);
        else
            finish(fetch, fetch->facts.status == 200 ? ANSWER_HELD : ANSWER_FETCHED);
    } else if (result == CURLE_COULDNT_CONNECT) {
        finish(fetch, ANSWER_UNREACHABLE);
    } else if (result != CURLE_OK && !fetch->cut_short) {
        finish(fetch, ANSWER_BROKEN);
    } else {
        finish(fetch,
               came_from_cache(buffer_span(&fetch->head)) ? ANSWER_REVALIDATED : ANSWER_FETCHED);
    }
}

/* An empty value keeps libcurl from sending its own. */
static void add_header(struct curl_slist **list, const char *name, struct span value)
{
    struct buffer line = {0};
    buffer_printf(&line, "%s:%s%.*s", name, value.length ? " " : "", SPAN_ARGS(value));
    *list = curl_slist_append(*list, buffer_text(&line));
    if (!*list)
        abort();
    buffer_free(&line);
}

static struct curl_slist *headers_for(const struct ask *ask)
{
    struct curl_slist *list = NULL;
    struct url url = {0};
    url_parse(ask->url, &url);
    add_header(&list, "Host", url.authority);
    add_header(&list, "Sec-Purpose", SPAN("prefetch"));
    if (ask->min_fresh_s) {
        char directive[32];
        snprintf(directive, sizeof directive, "min-fresh=%u", ask->min_fresh_s);
        add_header(&list, "Cache-Control", span_of(directive));
    }
    if (!(ask->vary & 1 << VARY_USER_AGENT))
        add_header(&list, "User-Agent", SPAN(PACKAGE_NAME "/" PACKAGE_VERSION));
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        if (ask->vary & 1U << header)
            add_header(&list, vary_header_name(header), ask->headers[header]);
    return list;
}

void fetcher_start(struct fetcher *fetcher, const struct ask *ask)
{
    struct fetch *fetch = alloc_zeroed(1, sizeof *fetch);
    fetch->transfer.done = on_done;
    fetch->fetcher = fetcher;
    fetch->kind = ask->kind;
    fetch->ticket = ask->ticket;
    fetch->most_bytes = ask->most_bytes;
    fetch->get_headers = headers_for(ask);
    fetch->probe_headers = headers_for(ask);
    add_header(&fetch->probe_headers, "Cache-Control", SPAN("only-if-cached"));

    /* As a proxy's client, libcurl would tunnel an https URL past the cache. In absolute form,
     * Squid fetches it itself and stores it under the key that bumped requests have. */
    char *target = span_copy(ask->url);
    fetch->handle =
        transfers_handle(&fetcher->settings->squid_proxy, target, fetcher->settings->fetch_timeout);
    free(target);
    curl_easy_setopt(fetch->handle, CURLOPT_PRIVATE, fetch);
    curl_easy_setopt(fetch->handle, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(fetch->handle, CURLOPT_HEADERDATA, fetch);
    curl_easy_setopt(fetch->handle, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(fetch->handle, CURLOPT_WRITEDATA, fetch);
    list_append(&fetcher->fetches, &fetch->link);
    begin_stage(fetch, STAGE_PROBE);
}
