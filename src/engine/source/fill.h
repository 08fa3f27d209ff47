/* What fill.c shows to the operator. */
#ifndef INKLING_ENGINE_SOURCE_FILL_H
#define INKLING_ENGINE_SOURCE_FILL_H

#include "engine/source/ranges/range_hosts.h"

/* `state` is the source's. */
const struct range_hosts *fill_range_hosts(const void *state);

#endif
