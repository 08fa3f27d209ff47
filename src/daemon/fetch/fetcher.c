#include "config.h"

#include "daemon/fetch/fetcher.h"

#include "base/alloc.h"
#include "base/containers/list.h"
#include "base/log.h"
#include "base/url.h"
#include "squid/long_term.h"
#include "wire/feed.h"
#include "wire/http/http.h"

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
    /* The rest go to the long-term Squid's promotion port. */
    STAGE_AUDIT, /* a probe */
    STAGE_PURGE,
    STAGE_COPY, /* a GET, which that Squid can answer only from the front one's cache */
};

struct fetcher {
    struct transfers *transfers;
    const struct settings *settings;
    fetcher_answered *answered;
    void *context;
    struct list fetches;
    uint64_t upstream_bytes;
    bool front_unreachable;
    bool long_term_unreachable;
};

struct fetch {
    struct transfer transfer;
    struct list_node listed;
    struct fetcher *fetcher;
    fetcher_answered *answered;
    void *context;
    CURL *handle; /* of this stage */
    char *url;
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
    list_remove(&fetcher->fetches, &fetch->listed);
    fetch->answered(fetch->context, fetch->ticket, &answer);

    curl_easy_cleanup(fetch->handle);
    curl_slist_free_all(fetch->probe_headers);
    curl_slist_free_all(fetch->get_headers);
    buffer_free(&fetch->head);
    free(fetch->url);
    free(fetch);
}

void fetcher_free(struct fetcher *fetcher)
{
    if (!fetcher)
        return;
    for (struct list_node *next = fetcher->fetches.first; next;) {
        struct fetch *fetch = LIST_ITEM(next, struct fetch, listed);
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

static bool came_from_cache(const struct fetch *fetch);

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
        fetch->from_upstream = ask_traits(fetch->kind).goes_upstream && !came_from_cache(fetch);
    if (fetch->from_upstream)
        fetch->fetcher->upstream_bytes +=
            size * count + (fetch->body_bytes ? 0 : fetch->head.length);
    fetch->body_bytes += size * count;
    fetch->cut_short = !fetch->facts.storable && fetch->body_bytes > USELESS_MOST_BYTES;
    return fetch->cut_short || fetch->body_bytes > fetch->most_bytes ? 0 : size * count;
}

/* Every cache on the way adds its verdict, and ours comes last. Squid 5 sends X-Cache, and later
 * versions Cache-Status. A hit in the long-term Squid, or in an array's member, counts too. */
static bool came_from_cache(const struct fetch *fetch)
{
    struct span head = buffer_span(&fetch->head);
    bool hit = false;
    bool hit_before = false;
    bool behind = false;
    span_cut(&head, '\n');
    for (struct span name, value; http_next_header(&head, &name, &value);) {
        bool old_form = span_equal_nocase(name, SPAN("X-Cache"));
        if (!old_form && !span_equal_nocase(name, SPAN("Cache-Status")))
            continue;
        while (value.length) {
            struct span verdict = span_trim(span_cut(&value, ','));
            hit_before = hit;
            hit = old_form ? span_starts(verdict, SPAN("HIT"))
                           : span_contains_nocase(verdict, SPAN(";hit"));
            behind |= hit && span_contains_nocase(verdict, SPAN(LONG_TERM_NAME));
        }
    }
    return hit || behind || (fetch->fetcher->settings->squid_carp && hit_before);
}

static const struct endpoint *port_of(const struct fetch *fetch)
{
    const struct settings *settings = fetch->fetcher->settings;
    return fetch->stage >= STAGE_AUDIT ? &settings->tier_promotion : &settings->squid_proxy;
}

static void begin_stage(struct fetch *fetch, enum stage stage)
{
    bool is_probe = stage == STAGE_PROBE || stage == STAGE_AUDIT;
    fetch->stage = stage;
    fetch->facts = (struct reply_facts){0};
    fetch->body_bytes = 0;
    fetch->cut_short = false;
    buffer_clear(&fetch->head);

    /* As a proxy's client, libcurl would tunnel an https URL past the cache. In absolute form,
     * Squid fetches it itself and stores it under the key that bumped requests have. */
    curl_easy_cleanup(fetch->handle);
    CURL *handle = fetch->handle =
        transfers_handle(port_of(fetch), fetch->url, fetch->fetcher->settings->fetch_timeout);
    curl_easy_setopt(handle, CURLOPT_PRIVATE, fetch);
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, fetch);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, fetch);
    curl_easy_setopt(handle, CURLOPT_NOBODY, (long)is_probe);
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, stage == STAGE_PURGE ? "PURGE" : NULL);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER,
                     is_probe ? fetch->probe_headers : fetch->get_headers);
    transfers_start(fetch->fetcher->transfers, handle);
}

static void note_reachable(const struct fetch *fetch, CURLcode result)
{
    bool long_term = fetch->stage >= STAGE_AUDIT;
    bool *unreachable =
        long_term ? &fetch->fetcher->long_term_unreachable : &fetch->fetcher->front_unreachable;
    const char *name = long_term ? "the long-term Squid's port" : "Squid's prefetch port";
    struct address_text where = endpoint_format(port_of(fetch));
    if (result != CURLE_OK && !*unreachable)
        log_warning("%s %s does not answer: %s", name, where.text, curl_easy_strerror(result));
    else if (result == CURLE_OK && *unreachable)
        log_info("%s %s answers again", name, where.text);
    *unreachable = result != CURLE_OK;
}

static void after_absence(struct fetch *fetch)
{
    if (ask_traits(fetch->kind).goes_upstream)
        begin_stage(fetch, STAGE_GET);
    else
        finish(fetch, ANSWER_ABSENT);
}

/* A promotion replaces the long-term copy only if the front Squid has one to put in its place. */
static void after_probe(struct fetch *fetch)
{
    unsigned status = fetch->facts.status;
    bool may_be_long_term = fetch->fetcher->settings->tier_layout == LAYOUT_TWO &&
                            span_starts(span_of(fetch->url), SPAN("http:"));
    if (fetch->kind == ASK_PROMOTE)
        begin_stage(fetch, status == 200 ? STAGE_PURGE : STAGE_AUDIT);
    else if (status == 200)
        finish(fetch, ANSWER_HELD);
    else if (status != 504)
        finish(fetch, fetch->kind == ASK_TOUCH ? ANSWER_ABSENT : ANSWER_FETCHED);
    else if (may_be_long_term)
        begin_stage(fetch, STAGE_AUDIT);
    else
        after_absence(fetch);
}

static void after_get(struct fetch *fetch, CURLcode result)
{
    if (result == CURLE_COULDNT_CONNECT)
        finish(fetch, ANSWER_UNREACHABLE);
    else if (result != CURLE_OK && !fetch->cut_short)
        finish(fetch, ANSWER_BROKEN);
    else
        finish(fetch, came_from_cache(fetch) ? ANSWER_REVALIDATED : ANSWER_FETCHED);
}

static void on_done(struct transfer *transfer, CURLcode result)
{
    struct fetch *fetch = (struct fetch *)transfer;
    if (fetch->stage == STAGE_GET) {
        after_get(fetch, result);
        return;
    }
    if (fetch->stage == STAGE_COPY) {
        /* A 200 does not prove that the object was stored. */
        begin_stage(fetch, STAGE_AUDIT);
        return;
    }
    note_reachable(fetch, result);
    /* What users will get from the front Squid does not depend on the long-term one. */
    bool optional = fetch->stage == STAGE_AUDIT && !ask_traits(fetch->kind).long_term;
    if (result != CURLE_OK && !optional)
        finish(fetch, ANSWER_UNREACHABLE);
    else if (fetch->stage == STAGE_PROBE)
        after_probe(fetch);
    else if (fetch->stage == STAGE_PURGE && fetch->kind == ASK_PROMOTE)
        begin_stage(fetch, STAGE_COPY);
    else if (fetch->stage == STAGE_AUDIT && result == CURLE_OK && fetch->facts.status == 200)
        finish(fetch, ANSWER_HELD);
    else
        after_absence(fetch);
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
    fetcher_start_for(fetcher, ask, fetcher->answered, fetcher->context);
}

void fetcher_start_for(struct fetcher *fetcher, const struct ask *ask, fetcher_answered *answered,
                       void *context)
{
    struct fetch *fetch = alloc_zeroed(1, sizeof *fetch);
    fetch->transfer.done = on_done;
    fetch->fetcher = fetcher;
    fetch->answered = answered;
    fetch->context = context;
    fetch->kind = ask->kind;
    fetch->ticket = ask->ticket;
    fetch->most_bytes = ask->most_bytes;
    fetch->get_headers = headers_for(ask);
    fetch->probe_headers = headers_for(ask);
    add_header(&fetch->probe_headers,
               fetcher->settings->squid_carp ? ARRAY_PROBE_HEADER : "Cache-Control",
               SPAN("only-if-cached"));
    fetch->url = span_copy(ask->url);
    list_append(&fetcher->fetches, &fetch->listed);
    if (ask->kind == ASK_RELEASE)
        begin_stage(fetch, STAGE_PURGE);
    else
        begin_stage(fetch, ask->kind == ASK_AUDIT ? STAGE_AUDIT : STAGE_PROBE);
}
