#include "replay/log/trace.h"

#include "base/alloc.h"
#include "replay/log/merge.h"
#include "replay/log/names.h"
#include "replay/log/progress.h"
#include "replay/log/reader.h"
#include "replay/log/request_headers.h"
#include "replay/log/walk.h"
#include "wire/log/parser.h"

#include <stdlib.h>
#include <sys/stat.h>

/* So many lookups wait for memory together. */
enum {
    GROUP_ENTRIES = 32
};

struct trace {
    struct trace_summary summary;
    struct names urls;
    struct names clients;
    struct names texts; /* of request headers */
    struct tunnel_hosts tunnel_hosts;
    struct spool spool;
    char **log_names;
    size_t log_count;
    size_t log_capacity;
};

/* What lasts only while the files are read. */
struct loading {
    struct trace *trace;
    struct log_reading reading;
    struct progress progress;
    uint64_t done_bytes;
    size_t logs_read;
    uint64_t total_bytes;
    struct batch batch;
};

static bool add_entry(struct trace *trace, const struct entry *entry, uint32_t url_hash,
                      uint32_t client_hash, struct error *error)
{
    struct name *url = names_obtain(&trace->urls, entry->url, url_hash);
    struct name *client = names_obtain(&trace->clients, entry->client, client_hash);
    if (!url || !client)
        return FAIL(error, "the distinct URLs or clients take more than 32 GB");
    struct trace_request *request = spool_add(&trace->spool, error);
    if (!request)
        return false;
    *request = entry->request;
    request->url = url->number;
    request->client = client->number;
    if (entry->object_bytes &&
        (request->start_ms < url->first_ms ||
         (request->start_ms == url->first_ms && entry->object_bytes > url->first_bytes))) {
        url->first_ms = request->start_ms;
        url->first_bytes = entry->object_bytes & (UINT64_MAX >> 8);
        url->first_vary = request->vary;
    }

    struct trace_summary *summary = &trace->summary;
    bool hit = request->result == RESULT_HIT;
    summary->requests++;
    summary->hit_bytes += hit * request->bytes;
    summary->flags |= request->flags;
    return !__builtin_add_overflow(summary->bytes, request->bytes, &summary->bytes) ||
           FAIL(error, "its sizes add up to more than can be counted");
}

static bool add_batch(struct trace *trace, const struct batch *batch, struct error *error)
{
    for (size_t first = 0; first < batch->count; first += GROUP_ENTRIES) {
        const struct entry *entries = batch->entries + first;
        size_t count = MIN_OF(batch->count - first, GROUP_ENTRIES);
        uint32_t url_hashes[GROUP_ENTRIES];
        uint32_t client_hashes[GROUP_ENTRIES];
        for (size_t i = 0; i < count; i++) {
            url_hashes[i] = names_hash(&trace->urls, entries[i].url);
            client_hashes[i] = names_hash(&trace->clients, entries[i].client);
        }
        for (size_t i = 0; i < count; i++)
            names_prepare(&trace->urls, url_hashes[i]);
        for (size_t i = 0; i < count; i++)
            if (!add_entry(trace, &entries[i], url_hashes[i], client_hashes[i], error))
                return false;
    }
    return true;
}

static const char *keep_name(struct trace *trace, const char *name)
{
    trace->log_names = alloc_grow(trace->log_names, &trace->log_capacity, trace->log_count + 1,
                                  sizeof *trace->log_names);
    return trace->log_names[trace->log_count++] = alloc_string(name);
}

/* Squid's folder also holds cache.log and the like. An access log must never be passed over. */
static bool may_skip(const char *name)
{
    const char *slash = strrchr(name, '/');
    return !span_contains_nocase(span_of(slash ? slash : name), SPAN("access"));
}

static bool read_log(void *context, struct source *source, const char *name, bool is_member,
                     struct error *error)
{
    struct loading *loading = context;
    struct trace *trace = loading->trace;
    const struct tally before = loading->reading.tally;
    name = keep_name(trace, name);
    struct log_reader *reader = log_reader_open(source, name, &loading->reading);
    bool good = true;
    while (good && !log_reader_is_done(reader)) {
        good = log_reader_next(reader, &loading->batch, error) &&
               add_batch(trace, &loading->batch, error);
        if (loading->total_bytes)
            progress_update(&loading->progress, loading->done_bytes + source_position(source),
                            loading->total_bytes);
        else
            progress_update(&loading->progress, trace->summary.requests, 0);
    }
    bool skipped = log_reader_found_no_log(reader) && is_member && may_skip(name);
    log_reader_close(reader);
    if (!skipped) {
        loading->logs_read++;
        return good && spool_end_log(&trace->spool, name, error);
    }
    loading->reading.tally = before;
    if (!trace->summary.skipped_files++)
        trace->summary.skipped_example = name;
    return true;
}

/* 0 unless it is a plain file. */
static uint64_t size_of(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode)
               ? (uint64_t)status.st_size
               : 0;
}

/* 0 if the size of any is unknown. */
static uint64_t total_size(char *const *paths, size_t count)
{
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        if (!size_of(paths[i]))
            return 0;
        total += size_of(paths[i]);
    }
    return total;
}

static bool read_path(struct loading *loading, const char *path, struct error *error)
{
    size_t before = loading->logs_read;
    if (!walk_logs(path, read_log, loading, error))
        return false;
    loading->done_bytes += size_of(path);
    return loading->logs_read > before ||
           FAIL(error, "cannot read %s: it holds no access log in a known format", path);
}

static void finish(struct trace *trace, const struct tally *tally)
{
    struct trace_summary *summary = &trace->summary;
    const struct spool *spool = &trace->spool;
    spool_finish(&trace->spool);
    summary->format =
        tally->formats & (tally->formats - 1)
            ? "mixed"
            : log_format_name(tally->formats ? (enum log_format)__builtin_ctz(tally->formats)
                                             : FORMAT_UNKNOWN);
    summary->lines = tally->lines;
    summary->span_ms = tally->last_ms > tally->first_ms ? tally->last_ms - tally->first_ms : 0;
    summary->whole_seconds = !tally->has_milliseconds;
    summary->private_origins = tally->private_origins;
    summary->urls = trace->urls.count;
    summary->clients = trace->clients.count;
    memcpy(summary->omitted, tally->omitted, sizeof summary->omitted);
    if (spool->run_count)
        summary->first_ms = summary->last_ms = spool->runs[0].first_ms;
    for (size_t i = 0; i < spool->run_count; i++)
        summary->last_ms = MAX_OF(summary->last_ms, spool->runs[i].last_ms);
}

struct trace *trace_read(char *const *paths, size_t count, const struct trace_options *options,
                         struct error *error)
{
    struct logformat *custom = NULL;
    if (options->logformat && !(custom = logformat_new(options->logformat, error)))
        return NULL;
    struct trace *trace = alloc_zeroed(1, sizeof *trace);
    names_init(&trace->urls);
    names_init(&trace->clients);
    names_init(&trace->texts);
    spool_init(&trace->spool);
    tunnel_hosts_init(&trace->tunnel_hosts);
    trace->summary.tunnel_hosts = &trace->tunnel_hosts;

    struct loading *loading = alloc_zeroed(1, sizeof *loading);
    loading->trace = trace;
    loading->reading = (struct log_reading){.custom = custom,
                                            .purpose = options->purpose,
                                            .storage = options->storage,
                                            .texts = &trace->texts,
                                            .tunnel_hosts = &trace->tunnel_hosts,
                                            .tally = {.first_ms = INT64_MAX, .last_ms = INT64_MIN}};
    loading->total_bytes = total_size(paths, count);
    loading->progress.label = loading->total_bytes ? "Reading" : "Reading requests";
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = read_path(loading, paths[i], error);
    progress_end(&loading->progress);
    if (good)
        finish(trace, &loading->reading.tally);
    free(loading->batch.entries);
    buffer_free(&loading->batch.urls);
    free(loading);
    logformat_free(custom);
    if (good)
        return trace;
    trace_free(trace);
    return NULL;
}

void trace_free(struct trace *trace)
{
    if (!trace)
        return;
    names_free(&trace->urls);
    names_free(&trace->clients);
    names_free(&trace->texts);
    for (size_t i = 0; i < trace->log_count; i++)
        free(trace->log_names[i]);
    free(trace->log_names);
    spool_free(&trace->spool);
    tunnel_hosts_free(&trace->tunnel_hosts);
    free(trace);
}

const struct trace_summary *trace_summary(const struct trace *trace)
{
    return &trace->summary;
}

struct span trace_url(const struct trace *trace, uint32_t url)
{
    const struct name *name = names_at(&trace->urls, url);
    return (struct span){name->text, name->length};
}

struct span trace_client(const struct trace *trace, uint32_t client)
{
    const struct name *name = names_at(&trace->clients, client);
    return (struct span){name->text, name->length};
}

bool trace_find_url(const struct trace *trace, struct span text, uint32_t *url)
{
    const struct name *name = names_find(&trace->urls, text);
    if (name)
        *url = name->number;
    return name;
}

uint64_t trace_first_bytes(const struct trace *trace, uint32_t url)
{
    return names_at(&trace->urls, url)->first_bytes;
}

uint8_t trace_first_vary(const struct trace *trace, uint32_t url)
{
    return names_at(&trace->urls, url)->first_vary;
}

struct request_event trace_event(const struct trace *trace, const struct trace_request *request)
{
    struct request_event event = {
        .time_ms = request->start_ms,
        .client = trace_client(trace, request->client),
        .url = trace_url(trace, request->url),
        .is_get = true,
        .authorized = request->flags & TRACE_AUTHORIZED,
        .ranged = request->status == 206,
        .reload = request->flags & TRACE_RELOAD,
    };
    request_headers_restore(&trace->texts, request, &event);
    return event;
}

struct trace_cursor *trace_cursor_new(const struct trace *trace)
{
    return merge_start(&trace->spool);
}
