/* Client groups. A group's scope, a hash of its name, is all that the graphs know of it. */
#ifndef INKLING_ENGINE_MODEL_GROUPS_H
#define INKLING_ENGINE_MODEL_GROUPS_H

#include "base/containers/list.h"
#include "base/containers/table.h"
#include "base/event.h"
#include "config/settings.h"

struct group {
    uint64_t key;
    struct list_node listed;
    uint64_t requests;
    uint32_t scope;
    bool is_wide; /* see groups_is_wide() */
    char name[67];
};

struct groups {
    struct table table;
    struct list by_use; /* the longest unused first */
    size_t most;
    uint64_t seed;
};

void groups_init(struct groups *groups, uint64_t seed, size_t most);
void groups_free(struct groups *groups);

/* The scope of a request's client, by the first of these that applies: Squid's label, the
 * narrowest named network, the address prefix, the domain of a host name. */
uint32_t groups_assign(struct groups *groups, const struct settings *settings,
                       const struct request_event *request);

/* Added if it is new. A group from a saved model has no name until one of its clients is seen. */
struct group *groups_obtain(struct groups *groups, uint32_t scope);

/* NULL if there is no group of that name. */
const struct group *groups_find(const struct groups *groups, struct span name);

uint32_t groups_scope(const struct groups *groups, struct span name);

/* The name by which other daemons know a group. NULL unless it is in [groups], with no network
 * so narrow as to stand for a household. */
const char *groups_shared_name(const struct groups *groups, const struct settings *settings,
                               uint32_t scope);

/* Whether a group is known to be more than a person or a household, so that its graph may be
 * saved. A scope hides nothing: whoever has the seed can try every label and prefix. */
bool groups_is_wide(const struct groups *groups, const struct settings *settings, uint32_t scope);

/* Finds the wide ones among groups that are known by scope alone, as far as they are prefixes of
 * networks for local use. The others show what they are when a client of theirs is seen. */
void groups_recognize(struct groups *groups, const struct settings *settings);

void groups_count_request(struct groups *groups, uint32_t scope);

#endif
