#include "daemon/saver.h"

#include "base/log.h"
#include "daemon/clock.h"
#include "store/backup.h"

enum {
    RETRY_MS = 1000 /* as often as for the admin token */
};

static uint64_t mark_of(struct engine *engine)
{
    uint64_t mark = 0;
    for (; engine; engine = engine_next(engine)) {
        const struct counters *counters = engine_counters(engine);
        mark += counter_get(counters, COUNT_REQUESTS) + counter_get(counters, COUNT_REPLIES) +
                counter_get(counters, COUNT_ASKED) + counter_get(counters, COUNT_FORGOTTEN);
    }
    return mark;
}

struct engine *saver_load(struct saver *saver, const struct settings *settings, uint64_t seed,
                          struct error *error)
{
    enum store_refusal refusal;
    saver->settings = settings;
    saver->store = store_open(settings->state_dir, &refusal, error);
    if (!saver->store && refusal == STORE_HELD)
        return NULL;
    if (!saver->store) {
        saver->error = *error;
        log_warning("%s; what is learned will not be saved until that is mended", error->text);
        return engine_new(settings, seed);
    }
    if (!backup_apply(settings->state_dir, error))
        return NULL;
    struct engine *engine =
        store_load(saver->store, settings, seed, clock_now_ms(), clock_local_offset_ms(), error);
    if (engine) {
        saver->began_ms = clock_now_ms();
        saver->saved_mark = mark_of(engine);
        if (store_was_outdated(saver->store))
            saver_note_change(saver);
    }
    return engine;
}

/* A model that turns up with the folder, as with a late mount, must not be saved over. */
static void open_late(struct saver *saver)
{
    enum store_refusal refusal;
    struct error error;
    saver->store = store_open(saver->settings->state_dir, &refusal, &error);
    if (saver->store && store_has_model(saver->store)) {
        store_close(saver->store);
        saver->store = NULL;
        error_set(&error,
                  "%s (state.dir) now holds a model that this daemon has not loaded, so it saves "
                  "nothing. Restart it",
                  saver->settings->state_dir);
    }
    if (saver->store) {
        saver_save_soon(saver);
    } else if (strcmp(error.text, saver->error.text) != 0) {
        saver->error = error;
        log_warning("%s", error.text);
    }
}

bool saver_work(struct saver *saver, struct engine *engine, int64_t now_ms)
{
    if (!saver->store && now_ms - saver->began_ms >= RETRY_MS) {
        saver->began_ms = now_ms;
        open_late(saver);
    }
    if (!saver->store)
        return false;
    if (!saver->saving) {
        if (now_ms - saver->began_ms < saver->settings->state_save_every)
            return false;
        saver->began_ms = now_ms;
        if (saver->saved_mark == mark_of(engine) && !saver->error.text[0])
            return false;
        saver->saved_mark = mark_of(engine);
    }
    struct error error;
    enum save_progress progress = store_save_slice(saver->store, engine, &error);
    saver->saving = progress == SAVE_WORKING || progress == SAVE_SYNCING;
    if (progress == SAVE_FAILED && strcmp(error.text, saver->error.text) != 0) {
        saver->error = error;
        log_error("%s", error.text);
    } else if (progress == SAVE_DONE && saver->error.text[0]) {
        saver->error.text[0] = '\0';
        log_info("the model is being saved again");
    }
    return progress == SAVE_WORKING;
}

void saver_save_soon(struct saver *saver)
{
    saver->began_ms = INT64_MIN / 2; /* the clock may have begun a moment ago */
    saver->saved_mark = UINT64_MAX;
}

void saver_note_change(struct saver *saver)
{
    saver->saved_mark = UINT64_MAX;
}

bool saver_flush(struct saver *saver, struct engine *engine, struct error *error)
{
    saver->saving = false;
    if (!saver->store)
        open_late(saver);
    return !saver->store || store_save(saver->store, engine, error);
}

void saver_close(struct saver *saver)
{
    store_close(saver->store);
}
