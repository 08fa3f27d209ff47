/* How the rows of one table refer to those of another. Private to the store. */
#ifndef INKLING_STORE_REFERENCES_H
#define INKLING_STORE_REFERENCES_H

#include "engine/model/model.h"

/* The engine changes between the slices of a save. So objects are named by their ids, which are
 * never soon reused, and a reference to one that the file lacks is dropped on loading. */
struct id_pair {
    uint32_t saved;
    uint32_t loaded;
};

struct renumbering {
    struct id_pair *by_slot; /* the loader frees it */
    size_t capacity;
};

void renumbering_add(struct renumbering *ids, struct id_pair pair);

/* 0 if the object is not there. */
uint32_t renumbered(const struct renumbering *ids, const struct model *model, int64_t saved);

struct referred_profile {
    uint64_t key;
    uint32_t id;
};

/* What the earlier rows of a save have called for in the later ones. Sets of 32-bit numbers. */
struct references {
    struct table profiles;
    struct table page_scopes; /* of NODE_PAGE nodes, in groups that are saved */
};

void references_init(struct references *references);
void references_free(struct references *references);

/* The profile to save in the place of `id`: only its values under `mask`. */
uint32_t references_add_profile(struct references *references, struct model *model, uint32_t id,
                                unsigned mask);

#endif
