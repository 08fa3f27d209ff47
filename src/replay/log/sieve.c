#include "replay/log/sieve.h"

#include "base/address.h"
#include "base/hash.h"
#include "wire/log/target.h"

static bool is_local(struct span client)
{
    struct address address;
    return (span_starts(client, SPAN("127.")) || span_starts(client, SPAN("::"))) &&
           address_parse(client, &address) && address_is_loopback(&address);
}

/* Where a log has no headers, inkling's prefetch still shows: a local client sends a HEAD, which
 * Squid answers with 504 as it lacks the object, and then a GET for the same URL. */
static bool is_probed_prefetch(struct sieve *sieve, const struct log_line *line)
{
    bool is_probe = line->status == 504 && line->method == METHOD_HEAD && line->has_result;
    if (!(is_probe || (sieve->has_probes && line->method == METHOD_GET)) || !is_local(line->client))
        return false;
    uint64_t hash = hash_span(line->url, hash_span(line->client, 0));
    uint64_t *probe = &sieve->probes[hash % SIEVE_PROBES];
    if (!is_probe && *probe != hash)
        return false;
    *probe = is_probe ? hash : 0;
    sieve->has_probes = true;
    return true;
}

enum omission sieve_judge(struct sieve *sieve, const struct log_line *line,
                          struct buffer *rewritten)
{
    if (is_probed_prefetch(sieve, line) || line->speculative)
        return OMITTED_PREFETCH;
    if (line->method == METHOD_CONNECT)
        return OMITTED_TUNNEL;
    if (span_starts(line->url, SPAN("error:")))
        return OMITTED_ERROR;
    if (line->method != METHOD_GET)
        return OMITTED_METHOD;
    if (line->status != 200 && !(sieve->for_training && line->status == 304))
        return OMITTED_STATUS;
    if (!line->bytes && line->status == 200)
        return OMITTED_EMPTY;
    unsigned traits = target_traits(line->url);
    if (traits & TARGET_DYNAMIC && !sieve->for_training)
        return OMITTED_DYNAMIC;
    if (line->authorized)
        return OMITTED_AUTHORIZED;
    if (traits & TARGET_RAW && !target_add(rewritten, line))
        return OMITTED_MALFORMED;
    return NOT_OMITTED;
}
