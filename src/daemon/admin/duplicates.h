/* The document of /duplicates: files that Squid fetches under several URLs, each kind with the line
 * for Squid's storeid_file_rewrite that gives them one key. */
#ifndef INKLING_DAEMON_ADMIN_DUPLICATES_H
#define INKLING_DAEMON_ADMIN_DUPLICATES_H

#include "engine/inspection.h"

#include <jansson.h>

json_t *duplicates_document(struct engine *engine);

#endif
