#include "store/folder.h"

#include "base/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static void note_errno(struct rows *rows)
{
    rows_reject(rows, strerror(errno));
}

/* URLs are private, so the file is made before SQLite would make it for all to read. If root
 * trains a model, the daemon's user must still be able to open it. */
static bool make_draft(struct store *store)
{
    struct stat folder;
    unlink(store->draft_path.data);
    int file = open(store->draft_path.data, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool made = file >= 0 && (geteuid() != 0 || (fstat(store->folder, &folder) == 0 &&
                                                 fchown(file, folder.st_uid, folder.st_gid) == 0));
    if (!made)
        note_errno(&store->rows);
    if (file >= 0)
        close(file);
    return made;
}

static void begin(struct store *store)
{
    store->rows = (struct rows){0};
    store->saving = (struct saving){.rows = &store->rows};
    references_init(&store->saving.references);
    if (make_draft(store))
        rows_open(&store->rows, store->draft_path.data, SQLITE_OPEN_READWRITE);
    /* A draft is whole or thrown away, so it needs no journal. */
    char sql[256];
    snprintf(sql, sizeof sql,
             "PRAGMA page_size = 16384; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
             "PRAGMA application_id = %d; PRAGMA user_version = %d; BEGIN",
             FORMAT_APPLICATION, format_version());
    rows_execute(&store->rows, sql);
}

/* These two tables are about the file itself. */
static void seal(struct rows *rows, const struct engine *engine)
{
    rows_execute(rows, "CREATE TABLE head (seed INTEGER, saved_at INTEGER);"
                       "CREATE TABLE seal (checksum INTEGER)");
    rows_prepare(rows, "INSERT INTO head VALUES (?,?)", "ii");
    rows_put(rows, (union cell[]){{(int64_t)engine->model->seed}, {time(NULL)}});
    rows_prepare(rows, "INSERT INTO seal VALUES (?)", "i");
    rows_put(rows, (union cell[]){{(int64_t)rows->checksum}});
}

/* Runs on a thread of its own, since the disk may take seconds. */
static void *commit(void *context)
{
    struct store *store = context;
    struct rows *rows = &store->rows;
    rows_execute(rows, "COMMIT");
    rows_close(rows);
    int file = rows_ok(rows) ? open(store->draft_path.data, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0 || fsync(file) != 0 || rename(store->draft_path.data, store->path.data) != 0 ||
        fsync(store->folder) != 0)
        note_errno(rows);
    if (file >= 0)
        close(file);
    atomic_store(&store->synced, true);
    return NULL;
}

static bool start_commit(struct store *store)
{
    atomic_store(&store->synced, false);
    int failure = thread_start(&store->thread, commit, store);
    if (failure)
        rows_reject(&store->rows, strerror(failure));
    return !failure;
}

void store_stop_saving(struct store *store)
{
    if (store->phase == PHASE_SYNCING)
        pthread_join(store->thread, NULL);
    rows_close(&store->rows);
    if (store->phase != PHASE_IDLE) {
        unlink(store->draft_path.data);
        references_free(&store->saving.references);
    }
    store->phase = PHASE_IDLE;
}

static enum save_progress end(struct store *store, struct error *error)
{
    struct stat file;
    store_stop_saving(store);
    if (!rows_ok(&store->rows)) {
        counter_add(&store->counters, COUNT_SAVE_FAILURES, 1);
        error_set(error, "cannot save %s: %s; any earlier copy is kept", store->path.data,
                  store->rows.error.text);
        return SAVE_FAILED;
    }
    counter_add(&store->counters, COUNT_SAVES, 1);
    if (stat(store->path.data, &file) == 0)
        counter_set(&store->counters, COUNT_SAVED_BYTES, (uint64_t)file.st_size);
    return SAVE_DONE;
}

enum save_progress store_save_slice(struct store *store, struct engine *engine, struct error *error)
{
    struct rows *rows = &store->rows;
    switch (store->phase) {
    case PHASE_IDLE:
        begin(store);
        store->phase = PHASE_SLICES;
        break;
    case PHASE_SLICES:
        if (format_save_slice(&store->saving, engine))
            store->phase = PHASE_REST;
        break;
    case PHASE_REST:
        format_save_rest(&store->saving, engine);
        seal(rows, engine);
        if (!rows_ok(rows) || !start_commit(store))
            return end(store, error);
        store->phase = PHASE_SYNCING;
        return SAVE_SYNCING;
    case PHASE_SYNCING:
        return atomic_load(&store->synced) ? end(store, error) : SAVE_SYNCING;
    }
    return rows_ok(rows) ? SAVE_WORKING : end(store, error);
}

bool store_save(struct store *store, struct engine *engine, struct error *error)
{
    store_stop_saving(store);
    enum save_progress progress;
    while ((progress = store_save_slice(store, engine, error)) == SAVE_WORKING)
        continue;
    return (progress == SAVE_SYNCING ? end(store, error) : progress) == SAVE_DONE;
}
