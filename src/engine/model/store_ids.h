/* The key under which Squid stores a URL, where a store ID helper chooses it.
 *
 * The feed tells the key only when a reply has ended, but a request from ICAP, or a URL that a
 * source spells, needs it sooner. So this learns what helpers do: they replace the start of a URL,
 * as for mirrors, and drop parameters of the query, as for signatures. Each reply corrects it.
 *
 * A prediction only decides which object a URL is counted under. It is never sent to Squid. */
#ifndef INKLING_ENGINE_MODEL_STORE_IDS_H
#define INKLING_ENGINE_MODEL_STORE_IDS_H

#include "base/containers/direct_table.h"
#include "base/url.h"

struct store_ids {
    struct direct_table rules;
    struct direct_table exceptions; /* single URLs whose key no rule gives */
    uint32_t generation;            /* rises when a rule changes */
    uint64_t seed;
};

struct store_key {
    uint64_t hash; /* without a helper, that of the URL */
    bool has_query;
};

struct store_id_text {
    char text[URL_MOST_BYTES];
};

void store_ids_init(struct store_ids *ids, uint64_t seed);
void store_ids_free(struct store_ids *ids);
size_t store_ids_memory(const struct store_ids *ids);

/* Whether a helper has ever been seen to change a key. */
static inline bool store_ids_in_use(const struct store_ids *ids)
{
    return ids->rules.records || ids->exceptions.records;
}

/* Notes the key of one of Squid's replies. An empty `store_id` means that it was the URL. */
void store_ids_learn(struct store_ids *ids, struct span url, struct span store_id);

struct store_key store_ids_predict(const struct store_ids *ids, struct span url);

/* Whether other URLs with this one's path may have its key. */
bool store_ids_cover(const struct store_ids *ids, struct span url);

/* The key's text as far as the rules give it, in `room` or in `url`. */
struct span store_ids_spell(const struct store_ids *ids, struct span url,
                            struct store_id_text *room);

#endif
