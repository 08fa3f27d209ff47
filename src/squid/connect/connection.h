/* Works out what connecting or disconnecting a Squid changes, and writes nothing. The caller fills
 * in the fields above `changes`, which it keeps; connection_free() releases the rest. */
#ifndef INKLING_SQUID_CONNECT_CONNECTION_H
#define INKLING_SQUID_CONNECT_CONNECTION_H

#include "config/settings.h"
#include "squid/connect/changes.h"

/* The cache_dir of `connect --disk-cache`. */
struct disk_store {
    char *path; /* NULL if there is none */
    const char *type;
    uint64_t megabytes;
    bool is_new;  /* or changed, so that Squid needs a restart */
    bool is_made; /* its directory, by this command */
};

struct connection {
    struct settings settings;  /* a shallow copy, with an absolute squid.config; ports may move */
    const char *settings_path; /* the file need not exist */
    const char *overridden;    /* the names of settings that it does not decide, among spaces */
    bool reloads;              /* Squid is to be reloaded, so must be on this machine */
    bool daemon_answers;       /* so that its ports are in use by itself */
    uint64_t disk_cache_bytes; /* 0 leaves Squid's stores alone */
    const char *cache_dir;     /* NULL for the usual place */
    struct changes changes;
    struct disk_store store;
    struct squid_conf conf;       /* as it will be */
    struct endpoint listeners[2]; /* for the moved icap.listen and feed.listen */
    bool needs_restart;           /* of the daemon, since one of its own ports has moved */
};

/* It logs the survey's findings: those that stop it, or else the warnings. */
bool connection_plan_connect(struct connection *plan, struct error *error);
bool connection_plan_disconnect(struct connection *plan, struct error *error);
void connection_free(struct connection *plan);

#endif
