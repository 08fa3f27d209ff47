/* What the operator can see of a running engine, beyond its counters. The engine owns what these
 * return, and changes it with each event. */
#ifndef INKLING_ENGINE_INSPECTION_H
#define INKLING_ENGINE_INSPECTION_H

#include "engine/engine.h"
#include "engine/model/model.h"
#include "engine/source/video/range_hosts.h"

/* For reading only. It is not const because looking at a node fades its counts to date. */
struct model *engine_model(struct engine *engine);

/* What ranges have cost its Squid at each host. */
const struct range_hosts *engine_range_hosts(const struct engine *engine);

#endif
