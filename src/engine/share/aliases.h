/* A private page goes between daemons as a hash. This finds the object that such a hash stands
 * for: one that the daemon's own clients have asked for, or else a nameless stand-in, which becomes
 * the page's object when they do. */
#ifndef INKLING_ENGINE_SHARE_ALIASES_H
#define INKLING_ENGINE_SHARE_ALIASES_H

#include "base/containers/direct_table.h"
#include "engine/model/model.h"

struct aliases {
    struct direct_table table;
};

void aliases_init(struct aliases *aliases);
void aliases_free(struct aliases *aliases);

uint64_t alias_of(const struct model *model, const struct object *object);

/* For each object that a client has asked for, or had a reply for. */
void aliases_note(struct aliases *aliases, const struct model *model, uint32_t id);

/* Before a URL is looked for: if only its stand-in is there, that becomes its object. */
void aliases_claim(struct model *model, struct span url);

/* 0 if there is neither an object nor a stand-in. */
uint32_t aliases_find(const struct aliases *aliases, const struct model *model, uint64_t hash);
uint32_t aliases_add_stand_in(struct model *model, uint64_t hash);

#endif
