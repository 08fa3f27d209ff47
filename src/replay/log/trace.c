#include "replay/log/trace.h"

#include "base/alloc.h"
#include "replay/log/merge.h"
#include "replay/log/names.h"
#include "replay/log/progress.h"
#include "replay/log/reader.h"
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
    struct spool spool;
};

/* What lasts only while the files are read. */
struct loading {
    struct trace *trace;
    struct logformat *custom;
    bool for_training;
    struct tally tally;
    struct progress progress;
    uint64_t done_bytes;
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
    if (request->start_ms < url->first_ms ||
        (request->start_ms == url->first_ms && request->bytes > url->first_bytes)) {
        url->first_ms = request->start_ms;
        url->first_bytes = request->bytes;
    }

    struct trace_summary *summary = &trace->summary;
    bool hit = request->result == RESULT_HIT;
    summary->requests++;
    summary->hits += hit;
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

static bool read_file(struct loading *loading, const char *path, struct error *error)
{
    struct log_reader *reader =
        log_reader_open(path, loading->custom, loading->for_training, &loading->tally, error);
    if (!reader)
        return false;
    bool good = true;
    while (good && !log_reader_is_done(reader)) {
        good = log_reader_next(reader, &loading->batch, error) &&
               add_batch(loading->trace, &loading->batch, error);
        if (loading->total_bytes)
            progress_update(&loading->progress, loading->done_bytes + log_reader_position(reader),
                            loading->total_bytes);
        else
            progress_update(&loading->progress, loading->trace->summary.requests, 0);
    }
    loading->done_bytes += log_reader_position(reader);
    log_reader_close(reader);
    return good && spool_end_log(&loading->trace->spool, path, error);
}

/* 0 if the size of any is unknown. */
static uint64_t total_size(char *const *paths, size_t count)
{
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        struct stat status;
        if (strcmp(paths[i], "-") == 0 || stat(paths[i], &status) != 0 || !S_ISREG(status.st_mode))
            return 0;
        total += (uint64_t)status.st_size;
    }
    return total;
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
    spool_init(&trace->spool);

    struct loading *loading = alloc_zeroed(1, sizeof *loading);
    loading->trace = trace;
    loading->custom = custom;
    loading->for_training = options->for_training;
    loading->total_bytes = total_size(paths, count);
    loading->progress.label = loading->total_bytes ? "Reading" : "Reading requests";
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = read_file(loading, paths[i], error) ||
               FAIL(error, "cannot read %s: %s", log_name(paths[i]), error->text);
    progress_end(&loading->progress);
    if (good)
        finish(trace, &loading->tally);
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
    spool_free(&trace->spool);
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

struct trace_cursor *trace_cursor_new(const struct trace *trace)
{
    return merge_start(&trace->spool);
}
