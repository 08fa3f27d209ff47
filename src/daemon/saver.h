/* The daemon's use of the store: loads the model, and saves it every state.save_every in slices
 * between events. Without a usable state.dir the daemon runs all the same, says so, and
 * keeps trying. */
#ifndef INKLING_DAEMON_SAVER_H
#define INKLING_DAEMON_SAVER_H

#include "store/store.h"

struct saver {
    const struct settings *settings;
    struct store *store; /* NULL while state.dir cannot be used */
    int64_t began_ms;    /* the latest save */
    uint64_t saved_mark; /* tells whether anything has happened since */
    bool saving;
    struct error error; /* why the latest save failed; empty if it did not */
};

/* Fills a zeroed saver, and returns the engine, which the caller frees. NULL on failure. */
struct engine *saver_load(struct saver *saver, const struct settings *settings, uint64_t seed,
                          struct error *error);

/* Does a slice of a save, if one is due or under way. True if there is more to do at once. */
bool saver_work(struct saver *saver, struct engine *engine, int64_t now_ms);

/* Has the next saver_work() begin a save, after any that is under way. */
void saver_save_soon(struct saver *saver);

/* The model has changed, though no event has come. */
void saver_note_change(struct saver *saver);

/* Saves now, and waits. */
bool saver_flush(struct saver *saver, struct engine *engine, struct error *error);

void saver_close(struct saver *saver);

#endif
