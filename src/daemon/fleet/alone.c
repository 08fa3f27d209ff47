/* fleet.h for a build without hiredis, where settings_check() lets no fleet.redis through. */
#include "daemon/fleet/fleet.h"

bool fleet_new(struct fleet **result, struct event_base *base, struct engine *engine,
               struct saver *saver, struct error *error)
{
    (void)base;
    (void)engine;
    (void)saver;
    (void)error;
    *result = NULL;
    return true;
}

void fleet_stop(struct fleet *fleet)
{
    (void)fleet;
}

void fleet_free(struct fleet *fleet)
{
    (void)fleet;
}

void fleet_count(const struct fleet *fleet, struct counters *total)
{
    (void)fleet;
    (void)total;
}

const char *fleet_failure(const struct fleet *fleet)
{
    (void)fleet;
    return NULL;
}
