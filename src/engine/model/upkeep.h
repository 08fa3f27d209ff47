/* Keeps the model current and within model.memory: ends visits, lets counts fade, recomputes
 * clusters, and forgets the least valuable entries. */
#ifndef INKLING_ENGINE_MODEL_UPKEEP_H
#define INKLING_ENGINE_MODEL_UPKEEP_H

#include "engine/model/model.h"

/* Moves the model's time forward. Earlier times are ignored. */
void model_advance(struct model *model, int64_t now_ms);

/* Forgets until there is room for one more event. */
void model_make_room(struct model *model);

/* What names a forgotten object goes at the next sweep, which model_work() does. */
void model_forget(struct model *model, uint32_t id);
void model_start_sweep(struct model *model);

/* Does a bounded slice of whatever periodic work is due. True if more remains. */
bool model_work(struct model *model);

size_t model_memory(const struct model *model);

/* Brings the model's gauges up to date. */
void model_report(const struct model *model);

#endif
