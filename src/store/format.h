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
    FORMAT_VERSION = 1,
};

/* The engine changes between the slices of a save. So objects are named by their ids, which are
 * never soon reused, and a reference to one that the file lacks is dropped on loading. */
struct renumbering {
    struct {
        uint32_t saved;
        uint32_t loaded;
    } * by_slot; /* the loader frees it */
    size_t capacity;
};

/* 0 if the object is not there. */
uint32_t renumbered(const struct renumbering *ids, const struct model *model, int64_t saved);

/* The engine that a row with this Squid's name belongs to, or NULL. What one Squid saved passes to
 * the first of a farm that it has grown into. */
struct engine *engine_named(struct engine *first, struct span name);

/* These write up to `count` slots from `*cursor` on, and are true once they reach the end. */
bool objects_save(struct rows *rows, struct engine *engine, uint32_t *cursor, uint32_t count);
bool nodes_save(struct rows *rows, struct engine *engine, uint32_t *cursor, uint32_t count);
void clients_save(struct rows *rows, const struct model *model);
void senders_save(struct rows *rows, const struct model *model);
void tier_save(struct rows *rows, struct engine *engine);
void numbers_save(struct rows *rows, struct engine *engine);

void objects_load(struct rows *rows, struct engine *engine, struct renumbering *ids);
void nodes_load(struct rows *rows, struct engine *engine, const struct renumbering *ids);
void clients_load(struct rows *rows, struct model *model);
void senders_load(struct rows *rows, struct model *model);
void tier_load(struct rows *rows, struct engine *engine, const struct renumbering *ids,
               int64_t downtime_s);
void numbers_load(struct rows *rows, struct engine *engine);

#endif
