/* The model on disk, in state.dir. A save writes a new file beside the old one and renames it
 * into place, so at every moment there is one whole copy. One process at a time holds the
 * folder. */
#ifndef INKLING_STORE_STORE_H
#define INKLING_STORE_STORE_H

#include "engine/engine.h"

struct store;

enum store_refusal {
    STORE_UNUSABLE, /* the folder cannot be made or written */
    STORE_HELD,     /* by another process */
};

/* Makes the folder if need be, and locks it. NULL on failure. */
struct store *store_open(const char *folder, enum store_refusal *refusal, struct error *error);

/* Abandons a save that is still reading the engine, and waits for one that is past that. */
void store_close(struct store *store);

/* A new engine with what was saved, its clock at `now_ms`. With no file it is empty, and keyed by
 * `seed`; so it is after a damaged file, which is set aside and reported in the log. NULL if the
 * file is of a newer format, or cannot be read. */
struct engine *store_load(struct store *store, const struct settings *settings, uint64_t seed,
                          int64_t now_ms, int64_t local_offset_ms, struct error *error);

bool store_has_model(const struct store *store);

/* Whether a model file, wherever it is, would load whole. */
bool store_check_file(const char *path, const struct settings *settings, struct error *error);

/* Whether the file that was loaded is of an older format, which may hold what is no longer kept. */
bool store_was_outdated(const struct store *store);

enum save_progress {
    SAVE_WORKING, /* call again soon */
    SAVE_SYNCING, /* a thread is waiting for the disk: call again later */
    SAVE_DONE,
    SAVE_FAILED, /* the earlier copy stands */
};

/* Begins a save, or does about a millisecond more of the one under way. The engine may change
 * between calls, but must be the same one. */
enum save_progress store_save_slice(struct store *store, struct engine *engine,
                                    struct error *error);

/* Saves the engine as it is now, and returns when that is on the disk. */
bool store_save(struct store *store, struct engine *engine, struct error *error);

/* The store.* counters. */
const struct counters *store_counters(const struct store *store);

#endif
