/* What package.c gives the store to save, and the admin port to show. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGE_H
#define INKLING_ENGINE_SOURCE_PACKAGE_H

#include "engine/source/packages/repositories.h"

/* `state` is the source's. */
struct repositories *package_repositories(void *state);

#endif
