/* Squid stores no reply to a Range request, so each machine that takes a file in ranges fetches it
 * again. inkling has Squid fetch the whole file once. The first machine's ranges count as no gain,
 * and nor does a file of which the others take less than all. */
#include "replay/estimate/estimator.h"

#include "base/alloc.h"
#include "base/hash.h"

enum {
    LEAST_FILE_BYTES = 1 << 20,
    KEPT_MS = 7 * 24 * 3600 * 1000, /* for which Squid is taken to keep a file that nobody uses */
};

#define MOST_OF_A_FILE 0.9

struct file {
    uint64_t key;
    int64_t latest_ms;
    uint64_t first_bytes; /* what the first client took */
    struct amount later;
    uint32_t url;
    uint32_t first_client;
    bool was_whole; /* Squid has had a copy, so the simulation can tell what becomes of it */
};

void estimate_ranges_begin(struct estimator *estimator)
{
    table_init(&estimator->files, sizeof(struct file));
}

static void settle(struct estimator *estimator, const struct file *file)
{
    struct estimate *estimate = &estimator->estimates->of[ESTIMATE_RANGES];
    /* Only a log with headers shows the size. */
    uint64_t size = MAX_OF(trace_first_bytes(estimator->trace, file->url), file->first_bytes);
    if (file->was_whole || size < LEAST_FILE_BYTES ||
        (double)file->later.bytes < MOST_OF_A_FILE * (double)size)
        return;
    estimate->gained.requests += file->later.requests;
    estimate->gained.bytes += file->later.bytes;
    estimate->largest_bytes = MAX_OF(estimate->largest_bytes, size);
    estimator->estimates->claimed[file->url] = true;
}

bool estimate_ranges_note(struct estimator *estimator, const struct trace_request *request)
{
    uint64_t key = hash_mix(request->url);
    struct file *file = table_get(&estimator->files, key);
    if (file && (request->status != 206 || request->result == RESULT_HIT))
        file->was_whole = true;
    if (request->status != 206)
        return false;
    if (!estimator_count(&estimator->estimates->of[ESTIMATE_RANGES], request))
        return true;
    bool was_whole = file ? file->was_whole : estimator->is_seen[request->url];
    if (file && request->start_ms - file->latest_ms > KEPT_MS)
        settle(estimator, file);
    if (!file || request->start_ms - file->latest_ms > KEPT_MS) {
        if (!(file = estimator_obtain(&estimator->files, key)))
            return true;
        *file = (struct file){.key = file->key,
                              .url = request->url,
                              .first_client = request->client,
                              .was_whole = was_whole};
    }
    file->latest_ms = request->start_ms;
    if (request->client == file->first_client)
        file->first_bytes += request->bytes;
    else
        amount_add(&file->later, request);
    return true;
}

void estimate_ranges_end(struct estimator *estimator)
{
    for (uint32_t slot = 1; slot < estimator->files.end; slot++)
        settle(estimator, table_at(&estimator->files, slot));
}
