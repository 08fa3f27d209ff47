#include "store/references.h"

#include "base/alloc.h"
#include "base/hash.h"

void renumbering_add(struct renumbering *ids, struct id_pair pair)
{
    uint32_t slot = object_slot(pair.saved);
    ids->by_slot = alloc_grow(ids->by_slot, &ids->capacity, slot + 1, sizeof *ids->by_slot);
    ids->by_slot[slot] = pair;
}

uint32_t renumbered(const struct renumbering *ids, const struct model *model, int64_t saved)
{
    uint32_t slot = object_slot((uint32_t)saved);
    return slot < ids->capacity && ids->by_slot[slot].saved == saved &&
                   objects_has(&model->objects, ids->by_slot[slot].loaded)
               ? ids->by_slot[slot].loaded
               : 0;
}

void references_init(struct references *references)
{
    table_init(&references->profiles, sizeof(struct referred_profile));
    table_init(&references->page_scopes, sizeof(uint64_t));
}

void references_free(struct references *references)
{
    table_free(&references->profiles);
    table_free(&references->page_scopes);
}

/* All the headers of a request together would come near to naming who sent it. */
uint32_t references_add_profile(struct references *references, struct model *model, uint32_t id,
                                unsigned mask)
{
    uint32_t narrow = profiles_narrow(&model->profiles, mask, id);
    if (narrow)
        ((struct referred_profile *)table_obtain(&references->profiles, hash_mix(narrow)))->id =
            narrow;
    return narrow;
}
