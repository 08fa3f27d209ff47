/* `connect --disk-cache`: the lines that let a stock Squid keep updates and video. They go into
 * squid.conf and not the snippet, so that they outlast a later connect, and are read like the
 * operator's own. */
#ifndef INKLING_SQUID_CONNECT_DISK_CACHE_H
#define INKLING_SQUID_CONNECT_DISK_CACHE_H

#include "squid/connect/connection.h"

#define DISK_CACHE_MARK "# added by inkling connect --disk-cache"

/* Adds the lines to the plan, in place of any earlier ones, and checks the free space. */
bool disk_cache_plan(struct connection *plan, struct error *error);

/* Notes in the plan the store that an earlier run has added, if there is one. */
void disk_cache_find(struct connection *plan);

/* Has Squid make the new store's directories, which neither a reload nor every start does. */
bool disk_cache_create(struct connection *plan, struct error *error);

/* Removes the directory again, if disk_cache_create() has made it. */
void disk_cache_discard(struct connection *plan);

/* The last cache_dir line, if the running Squid is seen not to have opened its store; else NULL. */
const struct directive *disk_cache_unopened(const struct squid_conf *conf);

/* True, with a sentence in each buffer, if Squid's limits keep out updates and video. */
bool disk_cache_is_wanted(const struct squid_conf *conf, struct buffer *trouble,
                          struct buffer *fix);

#endif
