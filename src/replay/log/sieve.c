#include "replay/log/sieve.h"

#include "base/address.h"
#include "base/hash.h"
#include "wire/log/target.h"

enum {
    PROBE_SLOTS = 4096
};

struct probe {
    uint64_t hash; /* of its client and URL */
};

void sieve_init(struct sieve *sieve, enum trace_purpose purpose)
{
    *sieve = (struct sieve){purpose, DIRECT_TABLE_OF(struct probe, hash, PROBE_SLOTS)};
}

void sieve_free(struct sieve *sieve)
{
    direct_table_free(&sieve->probes);
}

static bool is_local(struct span client)
{
    struct address address;
    return (span_starts(client, SPAN("127.")) || span_starts(client, SPAN("::"))) &&
           address_parse(client, &address) && address_is_loopback(&address);
}

/* Where a log has no headers, inkling's prefetch still shows: a local client sends a probe, which
 * Squid answers with 504 as it lacks the object, and then a GET for the same URL. */
static bool is_probed_prefetch(struct sieve *sieve, const struct log_line *line)
{
    bool is_probe = line->status == 504 && line->has_result &&
                    (line->method == METHOD_HEAD || line->result == RESULT_LOCAL);
    bool has_probes = direct_table_memory(&sieve->probes) > 0;
    if (!(is_probe || has_probes) || !is_local(line->client))
        return false;
    if (!is_probe && line->method != METHOD_GET)
        return line->method == METHOD_HEAD;
    uint64_t hash = hash_span(line->url, hash_span(line->client, 0));
    if (is_probe)
        direct_table_obtain(&sieve->probes, hash);
    else if (direct_table_get(&sieve->probes, hash))
        direct_table_remove(&sieve->probes, hash);
    else
        return false;
    return true;
}

static bool url_ends(const struct log_line *line, struct span end)
{
    return line->url.length >= end.length &&
           memcmp(line->url.data + line->url.length - end.length, end.data, end.length) == 0;
}

static bool is_for_manager(const struct log_line *line)
{
    return url_ends(line, SPAN("/squid-internal-mgr/counters")) ||
           span_starts(line->url, SPAN("cache_object:")) ||
           (is_local(line->client) && span_contains_nocase(line->url, SPAN("/squid-internal-")));
}

static bool keeps_status(enum trace_purpose purpose, unsigned status)
{
    return status == 200 || (purpose == PURPOSE_TRAINING && status / 100 == 3) ||
           (purpose == PURPOSE_FORECAST && status >= 200);
}

enum omission sieve_judge(struct sieve *sieve, const struct log_line *line,
                          struct buffer *rewritten)
{
    enum trace_purpose purpose = sieve->purpose;
    if (is_probed_prefetch(sieve, line) || (line->request && line->request->speculative) ||
        url_ends(line, SPAN("/.well-known/traffic-advice")))
        return OMITTED_PREFETCH;
    if (is_for_manager(line))
        return OMITTED_MANAGER;
    if (line->status == 407)
        return OMITTED_CHALLENGE;
    if (line->method == METHOD_CONNECT && line->result == RESULT_LOCAL)
        return line->status <= 200 ? OMITTED_BUMPED : OMITTED_STATUS;
    if (line->method == METHOD_CONNECT)
        return OMITTED_TUNNEL;
    if (span_starts(line->url, SPAN("error:")))
        return OMITTED_ERROR;
    if (line->method != METHOD_GET)
        return OMITTED_METHOD;
    if (!keeps_status(purpose, line->status) ||
        (line->status != 200 && line->result == RESULT_LOCAL))
        return OMITTED_STATUS;
    if (!line->bytes && line->status == 200)
        return OMITTED_EMPTY;
    unsigned traits = target_traits(line->url);
    if (traits & TARGET_DYNAMIC &&
        (purpose == PURPOSE_SCORING || (purpose == PURPOSE_FORECAST && url_ends(line, SPAN("?")))))
        return OMITTED_DYNAMIC;
    if (line->request && line->request->authorized && purpose != PURPOSE_FORECAST)
        return OMITTED_AUTHORIZED;
    if (traits & TARGET_RAW && !target_add(rewritten, line))
        return OMITTED_MALFORMED;
    return NOT_OMITTED;
}
