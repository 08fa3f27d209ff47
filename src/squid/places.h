/* Where Squid's files are, and where ours go beside them. */
#ifndef INKLING_SQUID_PLACES_H
#define INKLING_SQUID_PLACES_H

#include "base/span.h"

#define PLACES_DEBIAN_CONF "/etc/squid/squid.conf"

/* The first squid.conf that exists where systems usually keep it, or NULL. */
const char *places_usual_conf(void);

/* The access log of a Squid whose squid.conf names none. */
const char *places_default_log(const char *conf_path);

/* With its final slash; empty if the path has none. */
struct span places_folder(const char *path);

/* The folder beside squid.conf that holds backups, and the snippet if no include would read it
 * elsewhere. It has a final slash, and the caller frees it. */
char *places_own_folder(const char *conf_path);

#endif
