/* inkling fetches a package's new version ahead, if an older one has passed Squid. So the first
 * download of each such version becomes a hit. Later ones are hits without inkling. */
#include "replay/estimate/estimator.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "base/url.h"
#include "wire/read/package/ecosystem.h"

struct package {
    uint64_t key;
    struct package_file oldest;
};

/* The packages whose names differ only in their digits, as Debian's kernels do. The log cannot show
 * that an update depends on a new name, but such a name is most of what updates bring in. */
struct family {
    uint64_t key;
    uint32_t index_requests; /* before the first was seen, plus one */
};

void estimate_updates_begin(struct estimator *estimator)
{
    table_init(&estimator->packages, sizeof(struct package));
    table_init(&estimator->versions, sizeof(uint64_t));
    table_init(&estimator->families, sizeof(struct family));
}

static uint64_t family_key(struct span url, const struct package_file *file)
{
    char room[URL_MOST_BYTES];
    struct file_name parts = {0};
    file->ecosystem->split(url_decode(span_first(url_file_name(url), sizeof room), room), &parts);
    uint64_t key = hash_span(parts.architecture, 0);
    for (size_t i = 0; i < parts.name.length; i++)
        if (!span_has(SPAN("0123456789."), parts.name.data[i]))
            key = hash_mix(key + (unsigned char)parts.name.data[i]);
    return key;
}

/* Whether an older version has passed, or before the machines last read an index, an older name. */
static bool follows_another(struct estimator *estimator, struct span url,
                            const struct package_file *file)
{
    struct family *family = estimator_obtain(&estimator->families, family_key(url, file));
    struct package *package = estimator_obtain(&estimator->packages, hash_mix(file->key));
    if (!family || !package)
        return false;
    if (!family->index_requests)
        family->index_requests = estimator->index_requests + 1;
    if (package->oldest.ecosystem && package_file_compare(file, &package->oldest) > 0)
        return true;
    bool is_new_name = !package->oldest.ecosystem;
    package->oldest = *file;
    return is_new_name && family->index_requests <= estimator->index_requests;
}

bool estimate_updates_note(struct estimator *estimator, const struct trace_request *request)
{
    struct estimate *estimate = &estimator->estimates->of[ESTIMATE_UPDATES];
    struct span url = trace_url(estimator->trace, request->url);
    struct package_file file;
    estimator->index_requests += ecosystem_of_top(url) != NULL;
    if (span_has(url, '?') || !package_file_from_url(url, &file))
        return false;
    estimator_count(estimate, request);
    /* The lifetimes that `connect --disk-cache` sets make any package storable. */
    estimate->is_storable = true;
    bool is_miss = request->result == RESULT_MISS && request->status == 200;
    uint64_t version = hash_mix(package_file_id(&file));
    if (table_find(&estimator->versions, version)) {
        if (is_miss && estimator->is_seen[request->url])
            amount_add(&estimate->repeated, request);
    } else if (estimator_obtain(&estimator->versions, version) &&
               follows_another(estimator, url, &file) && is_miss) {
        amount_add(&estimate->gained, request);
        estimate->largest_bytes = MAX_OF(estimate->largest_bytes, request->bytes);
    }
    return true;
}
