/* The engine's door for a job that has the long-term tier keep its objects: see tier/pins.h. */
#ifndef INKLING_ENGINE_PINNING_H
#define INKLING_ENGINE_PINNING_H

#include "engine/pin_order.h"

struct engine;

/* `headers` select the variant, in place of the order's profile. */
enum pin_result engine_pin(struct engine *engine, struct pin_order order,
                           const struct span headers[VARY_HEADER_COUNT]);
struct pin_state engine_pin_state(const struct engine *engine, struct span url);
void engine_unpin(struct engine *engine, struct span url);
void engine_unpin_job(struct engine *engine, uint32_t job);

/* The size of Squid's cache, and the part of it that pinned objects may take. */
uint64_t engine_cache_bytes(const struct engine *engine);
uint64_t engine_pin_capacity(const struct engine *engine);

#endif
