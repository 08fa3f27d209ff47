/* Keeps the model current and within model.memory: ends visits, lets counts fade, recomputes
 * clusters, and forgets the least valuable entries. */
#ifndef INKLING_ENGINE_MODEL_UPKEEP_H
#define INKLING_ENGINE_MODEL_UPKEEP_H

#include "engine/model/model.h"

/* Moves the model's time forward. Earlier times are ignored. */
void model_advance(struct model *model, int64_t now_ms);

/* Forgets until there is room for one more event. */
void model_make_room(struct model *model);

/* Forgets the URLs and pages of a domain and its subdomains, and returns how many URLs there are.
 * A large model finishes that in the slices of a sweep, and saves none of them meanwhile. */
size_t model_forget_domain(struct model *model, struct span domain);

/* Does a bounded slice of whatever periodic work is due. True if more remains. */
bool model_work(struct model *model);

/* About how many URLs of ordinary length fit, with their edges. */
uint64_t model_urls_within(uint64_t memory_bytes);

size_t model_memory(const struct model *model);

/* Brings the model's gauges up to date. */
void model_report(const struct model *model);

#endif
