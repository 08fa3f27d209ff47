/* What loading and saving share. Private to the store. */
#ifndef INKLING_STORE_FOLDER_H
#define INKLING_STORE_FOLDER_H

#include "store/format.h"
#include "store/store.h"

#include <pthread.h>

enum phase {
    PHASE_IDLE,
    PHASE_SLICES,
    PHASE_REST,
    PHASE_SYNCING, /* `rows` belongs to the thread */
};

struct store {
    struct counters counters;
    int folder; /* open, and locked */
    struct buffer path;
    struct buffer draft_path;
    bool was_outdated;

    enum phase phase;
    struct rows rows;
    struct saving saving; /* unless it is idle */
    pthread_t thread;
    atomic_bool synced;
};

/* Brings a save to an end, one way or the other. */
void store_stop_saving(struct store *store);

#endif
