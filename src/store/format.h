/* The tables of the model's file, and how the engine's parts go in and out of them. Private to
 * the store. docs/internals/formats.md describes the format; any change to it needs a new version,
 * a way to read the old one, and a file of the old one among the tests. */
#ifndef INKLING_STORE_FORMAT_H
#define INKLING_STORE_FORMAT_H

#include "engine/engine.h"
#include "engine/parts.h"
#include "store/rows.h"

enum {
    FORMAT_APPLICATION = 0x696e6b6c, /* "inkl" */
    FORMAT_VERSION = 2,
};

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

/* 0 if the object is not there. */
uint32_t renumbered(const struct renumbering *ids, const struct model *model, int64_t saved);

/* The engine that a row with this Squid's name belongs to, or NULL. What one Squid saved passes to
 * the first of a farm that it has grown into. */
struct engine *engine_named(struct engine *first, struct span name);

/* What the earlier tables of a save have called for in the later ones. Sets of 32-bit numbers. */
struct references {
    struct table profiles;
    struct table page_scopes; /* of NODE_PAGE nodes, in groups that are saved */
};

void references_init(struct references *references);
void references_free(struct references *references);

/* The profile to save in the place of `id`: only its values under `mask`. */
uint32_t references_add_profile(struct references *references, struct model *model, uint32_t id,
                                unsigned mask);

/* These write up to `count` slots from `*cursor` on, and are true once they reach the end. */
bool objects_save(struct rows *rows, struct model *model, struct references *references,
                  uint32_t *cursor, uint32_t count);
bool nodes_save(struct rows *rows, struct model *model, struct references *references,
                uint32_t *cursor, uint32_t count);
bool site_nodes_save(struct rows *rows, struct model *model, const struct references *references,
                     uint32_t *cursor, uint32_t count);
bool sets_save(struct rows *rows, struct model *model, uint32_t *cursor, uint32_t count);

void clients_save(struct rows *rows, const struct model *model,
                  const struct references *references);
void senders_save(struct rows *rows, const struct model *model);
void tier_save(struct rows *rows, struct engine *engine, struct references *references);
void numbers_save(struct rows *rows, struct engine *engine);

void objects_load(struct rows *rows, struct engine *engine, struct renumbering *ids,
                  int64_t version);
void nodes_load(struct rows *rows, struct engine *engine, const struct renumbering *ids);
void sets_load(struct rows *rows, struct engine *engine, const struct renumbering *ids);
void clients_load(struct rows *rows, struct model *model, int64_t version);
void senders_load(struct rows *rows, struct model *model);
void tier_load(struct rows *rows, struct engine *engine, const struct renumbering *ids,
               int64_t downtime_s);
void numbers_load(struct rows *rows, struct engine *engine);

#endif
