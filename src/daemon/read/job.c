#include "daemon/read/job.h"

#include "base/alloc.h"
#include "daemon/fetch/ask_headers.h"
#include "daemon/fetch/transfers.h"
#include "wire/feed.h"
#include "wire/http/cache_status.h"
#include "wire/http/http.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    /* A copy that Squid is still receiving comes at its origin's pace. */
    CACHED_MOST_MS = 3000,
    CHECK_MOST_MS = 10 * 1000,
    INDEX_MOST_MS = 600 * 1000,
    STALLED_BYTES_PER_S = 1000,
    STALLED_S = 30,
};

static struct span copy_span(struct span text)
{
    return (struct span){span_copy(text), text.length};
}

static struct curl_slist *headers_for(const struct read_ask *read, const struct settings *settings)
{
    struct ask ask = {.url = read->url, .vary = read->vary};
    memcpy(ask.headers, read->headers, sizeof ask.headers);
    struct curl_slist *list = ask_headers(&ask, settings, !read->from_origin);
    /* If a read renewed an index in the cache, its old signature there would no longer match. */
    ask_headers_add(&list, "Cache-Control",
                    read->from_origin ? SPAN("no-cache, no-store") : SPAN("max-stale"));
    if (read->validator.line[0])
        list = curl_slist_append(list, read->validator.line);
    if (!list)
        abort();
    if (read->from_origin) {
        ask_headers_add(&list, READ_HEADER, SPAN("1"));
        ask_headers_add(&list, "Connection", SPAN(READ_HEADER)); /* so the origin never sees it */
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
        size_t bytes = wanted_packages_bytes(ask->wanted);
        job->ask.wanted = memcpy(alloc_zeroed(1, bytes), ask->wanted, bytes);
    }
    job->headers = headers_for(ask, owner->settings);
    job->squid = owner->settings->squid_proxy;
    job->timeout_ms = document_is_index(ask->kind) ? INDEX_MOST_MS
                      : ask->from_origin           ? CHECK_MOST_MS
                                                   : CACHED_MOST_MS;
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
    uint64_t body_bytes;
    struct digest *digest; /* NULL if none is expected, or once it has been checked */
};

static void count_bytes(struct download *download)
{
    struct job *job = download->job;
    if (!download->from_upstream)
        return;
    job->owner->upstream_bytes += download->from.received_bytes - job->answer.upstream_bytes;
    job->answer.upstream_bytes = download->from.received_bytes;
}

static bool ended_as_expected(struct download *download)
{
    const struct expected_reply *expected = &download->job->ask.expected;
    bool differs = download->digest && digest_finish(download->digest) != expected->digest;
    digest_free(download->digest);
    download->digest = NULL;
    return !differs &&
           !expected_differs(expected, &download->from.facts, download->body_bytes, true);
}

static bool next_bytes(void *context, struct span *bytes)
{
    struct download *download = context;
    /* An index keeps a core busy for seconds, and ICAP must not wait out its time slices. */
    if (document_is_index(download->job->ask.kind))
        sched_yield();
    bool whole = squid_body_next(&download->from, bytes);
    count_bytes(download);
    download->body_bytes += bytes->length;
    digest_add(download->digest, *bytes);
    const struct read_ask *ask = &download->job->ask;
    return whole && download->job->answer.upstream_bytes <= ask->most_bytes &&
           (bytes->length || ended_as_expected(download));
}

static struct read_validator validator_of(struct span head)
{
    struct read_validator validator;
    struct span tag = http_find_header(head, SPAN("ETag"));
    struct span value = tag.length ? tag : http_find_header(head, SPAN("Last-Modified"));
    int length = snprintf(validator.line, sizeof validator.line, "%s: %.*s",
                          tag.length ? "If-None-Match" : "If-Modified-Since", SPAN_ARGS(value));
    bool is_sound = value.length && (size_t)length < sizeof validator.line &&
                    !span_has(value, '\r') && !span_has(value, '\n');
    return is_sound ? validator : (struct read_validator){0};
}

static void read_from_squid(struct job *job, struct body *body, struct squid_body from)
{
    struct download download = {.job = job, .from = from};
    CURL *handle = transfers_handle(&job->squid, job->ask.url.data, job->timeout_ms);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, job->headers);
    curl_easy_setopt(handle, CURLOPT_LOW_SPEED_LIMIT, (long)STALLED_BYTES_PER_S);
    curl_easy_setopt(handle, CURLOPT_LOW_SPEED_TIME, (long)STALLED_S);
    download.from.handle = handle;
    squid_body_open(&download.from);
    struct span head = buffer_span(&download.from.head);
    download.from_upstream = job->ask.from_origin;
    count_bytes(&download);
    download.from_upstream &= !cache_status_read(head).hit;
    job->answer.facts = download.from.facts;
    job->answer.validator = validator_of(head);
    const struct reply_facts *facts = &job->answer.facts;
    job->answer.result =
        facts->status == 304 && job->ask.validator.line[0] ? READ_DONE : READ_ABSENT;
    if (facts->status == 200 && !expected_differs(&job->ask.expected, facts, 0, false)) {
        if (job->ask.expected.digest)
            download.digest = digest_new(job->ask.expected.digest_kind);
        body->encoding = http_find_header(head, SPAN("Content-Encoding"));
        body->type = http_find_header(head, SPAN("Content-Type"));
        body->source = next_bytes;
        body->context = &download;
        job->answer.result = document_read(body, &job->answer.document);
    }
    digest_free(download.digest);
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
        .thorough = job->ask.thorough,
    };
    if (body.text.length)
        job->answer.result = document_read(&body, &job->answer.document);
    else
        read_from_squid(job, &body,
                        (struct squid_body){.connections = connections, .stopping = stopping});
}
