#include "config.h"

#include "daemon/read/job.h"

#include "base/alloc.h"
#include "base/url.h"
#include "daemon/fetch/transfers.h"
#include "wire/feed.h"
#include "wire/http/http.h"

#include <sched.h>
#include <stdlib.h>
#include <time.h>

enum {
    /* A copy that Squid is still receiving comes at its origin's pace. */
    CACHED_MOST_MS = 3000,
    INDEX_MOST_MS = 600 * 1000,
};

static struct span copy_span(struct span text)
{
    return (struct span){span_copy(text), text.length};
}

static void add_header(struct curl_slist **list, const char *name, struct span value)
{
    struct buffer line = {0};
    buffer_printf(&line, "%s:%s%.*s", name, value.length ? " " : "", SPAN_ARGS(value));
    *list = curl_slist_append(*list, buffer_text(&line));
    buffer_free(&line);
}

static struct curl_slist *headers_for(const struct read_ask *ask, const struct settings *settings)
{
    struct curl_slist *list = NULL;
    struct url url = {0};
    url_parse(ask->url, &url);
    add_header(&list, "Host", url.authority);
    add_header(&list, "Sec-Purpose", SPAN("prefetch"));
    if (!(ask->vary & 1 << VARY_USER_AGENT))
        add_header(&list, "User-Agent", SPAN(PACKAGE_NAME "/" PACKAGE_VERSION));
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        if (ask->vary & 1U << header)
            add_header(&list, vary_header_name(header), ask->headers[header]);
    if (ask->mode == READ_CACHED) {
        add_header(&list, settings->squid_carp ? ARRAY_PROBE_HEADER : "Cache-Control",
                   SPAN("only-if-cached"));
        add_header(&list, "Cache-Control", SPAN("max-stale"));
    } else if (ask->mode == READ_CURRENT) {
        add_header(&list, "Cache-Control", SPAN("max-age=0"));
    }
    return list;
}

struct job *job_new(struct read_owner *owner, const struct read_ask *ask)
{
    struct job *job = alloc_zeroed(1, sizeof *job);
    job->owner = owner;
    job->ask = *ask;
    job->ask.url = copy_span(ask->url);
    job->ask.body = copy_span(ask->body);
    job->ask.encoding = copy_span(ask->encoding);
    if (ask->wanted) {
        size_t bytes = wanted_packages_bytes(ask->wanted->count);
        job->ask.wanted = memcpy(alloc_zeroed(1, bytes), ask->wanted, bytes);
    }
    job->headers = headers_for(ask, owner->settings);
    job->squid = owner->settings->squid_proxy;
    job->timeout_ms = document_is_index(ask->kind) ? INDEX_MOST_MS
                      : ask->mode == READ_CACHED   ? CACHED_MOST_MS
                                                   : owner->settings->fetch_timeout;
    return job;
}

void job_free(struct job *job)
{
    free((char *)job->ask.url.data);
    free((char *)job->ask.body.data);
    free((char *)job->ask.encoding.data);
    free((void *)job->ask.wanted);
    curl_slist_free_all(job->headers);
    document_free(&job->answer.document);
    free(job);
}

struct download {
    struct job *job;
    struct squid_body from;
    bool from_upstream;
};

static void count_bytes(struct download *download)
{
    struct job *job = download->job;
    if (!download->from_upstream)
        return;
    job->owner->upstream_bytes += download->from.received_bytes - job->answer.upstream_bytes;
    job->answer.upstream_bytes = download->from.received_bytes;
}

static bool next_bytes(void *context, struct span *bytes)
{
    struct download *download = context;
    /* An index keeps a core busy for seconds, and ICAP must not wait out its time slices. */
    if (document_is_index(download->job->ask.kind))
        sched_yield();
    bool whole = squid_body_next(&download->from, bytes);
    count_bytes(download);
    return whole && download->job->answer.upstream_bytes <= download->job->ask.most_bytes;
}

static void read_from_squid(struct job *job, struct body *body, struct squid_body from)
{
    struct download download = {job, from, false};
    CURL *handle = transfers_handle(&job->squid, job->ask.url.data, job->timeout_ms);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, job->headers);
    download.from.handle = handle;
    squid_body_open(&download.from);
    struct span head = buffer_span(&download.from.head);
    download.from_upstream = job->ask.mode != READ_CACHED;
    count_bytes(&download);
    job->answer.facts = download.from.facts;
    job->answer.result = READ_ABSENT;
    if (job->answer.facts.status == 200) {
        body->encoding = http_find_header(head, SPAN("Content-Encoding"));
        body->source = next_bytes;
        body->context = &download;
        job->answer.result = document_read(body, &job->answer.document);
    }
    squid_body_close(&download.from);
    curl_easy_cleanup(handle);
}

void job_run(struct job *job, CURLM *connections, const atomic_bool *stopping)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    struct body body = {
        .kind = job->ask.kind,
        .url = job->ask.url,
        .encoding = job->ask.encoding,
        .unix_ms = (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000,
        .wanted = job->ask.wanted,
        .text = job->ask.body,
    };
    if (body.text.length)
        job->answer.result = document_read(&body, &job->answer.document);
    else
        read_from_squid(job, &body,
                        (struct squid_body){.connections = connections, .stopping = stopping});
}
