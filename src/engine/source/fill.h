/* What fill.c shows to the operator. */
#ifndef INKLING_ENGINE_SOURCE_FILL_H
#define INKLING_ENGINE_SOURCE_FILL_H

#include "engine/source/sources.h"
#include "engine/source/video/range_hosts.h"

const struct range_hosts *fill_range_hosts(const struct sources *sources);

#endif
