/* A private page goes between daemons as a hash. This finds the object that such a hash stands
 * for: one that the daemon's own clients have asked for, or else a nameless stand-in, which becomes
 * the page's object when they do. Zeroed, it is empty. */
#ifndef INKLING_ENGINE_SHARE_ALIASES_H
#define INKLING_ENGINE_SHARE_ALIASES_H

#include "engine/model/model.h"

enum {
    ALIAS_SLOTS = 16384 /* a newer page overwrites an older one */
};

struct aliases {
    struct alias {
        uint64_t hash;
        uint32_t object;
    } items[ALIAS_SLOTS];
};

uint64_t alias_of(const struct model *model, const struct object *object);

/* For each object that a client has asked for, or had a reply for. */
void aliases_note(struct aliases *aliases, const struct model *model, uint32_t id);

/* Before a URL is looked for: if only its stand-in is there, that becomes its object. */
void aliases_claim(struct model *model, struct span url);

/* 0 if there is neither an object nor a stand-in. */
uint32_t aliases_find(const struct aliases *aliases, const struct model *model, uint64_t hash);
uint32_t aliases_add_stand_in(struct model *model, uint64_t hash);

#endif
