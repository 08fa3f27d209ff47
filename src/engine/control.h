/* What the operator can do to a running engine, and with it to those of the other Squids. */
#ifndef INKLING_ENGINE_CONTROL_H
#define INKLING_ENGINE_CONTROL_H

#include "engine/engine.h"

/* While paused, the engine learns and counts, but asks Squid for nothing. */
void engine_pause(struct engine *engine, bool paused);

/* Forgets every URL of a domain and its subdomains, and returns how many there were. */
size_t engine_forget(struct engine *engine, struct span domain);

#endif
