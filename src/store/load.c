#include "store/folder.h"

#include "base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum {
    MOST_SET_ASIDE = 10000
};

struct start {
    const struct settings *settings;
    int64_t now_ms;
    int64_t local_offset_ms;
};

static struct engine *start_engine(const struct start *start, uint64_t seed)
{
    struct engine *engine = engine_new(start->settings, seed);
    for (struct engine *each = engine; each; each = each->next) {
        engine_set_local_offset(each, start->local_offset_ms);
        engine_tick(each, start->now_ms);
    }
    return engine;
}

/* Reads a number that the checksum does not cover. */
static int64_t read_one(struct rows *rows, const char *sql)
{
    union cell row[ROW_MOST_CELLS] = {{0}};
    uint64_t checksum = rows->checksum;
    rows_prepare(rows, sql, "i");
    if (!rows_get(rows, row))
        rows_reject(rows, "it is incomplete");
    rows->checksum = checksum;
    return row[0].i;
}

static struct engine *read_engine(struct rows *rows, const struct start *start, int64_t version)
{
    union cell head[ROW_MOST_CELLS];
    rows_prepare(rows, "SELECT * FROM head", "ii");
    if (!rows_get(rows, head)) {
        rows_reject(rows, "it is incomplete");
        return NULL;
    }
    struct engine *engine = start_engine(start, (uint64_t)head[0].i);
    int64_t now_s = time(NULL);
    engine->model->loading = true;
    format_load(rows, engine, version, head[1].i > 0 && head[1].i < now_s ? now_s - head[1].i : 0);
    engine->model->loading = false;
    /* Squid may have been restarted while nobody was watching. */
    for (struct engine *each = engine; each; each = each->next)
        engine_note_restart(each);
    if ((uint64_t)read_one(rows, "SELECT * FROM seal") != rows->checksum)
        rows_reject(rows, "its checksum is wrong");
    if (rows_ok(rows))
        return engine;
    engine_free(engine);
    return NULL;
}

/* SQLITE_ERROR is a missing table or column. Anything else is the machine's fault, not the
 * file's, and may pass. */
static bool is_damage(int code)
{
    return code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR ||
           code == SQLITE_TOOBIG;
}

static bool set_aside(struct store *store, const char *reason, struct error *error)
{
    struct buffer name = {0};
    bool moved = false;
    for (int number = 1; !moved && number <= MOST_SET_ASIDE; number++) {
        buffer_clear(&name);
        buffer_printf(&name, "%s.damaged-%d", store->path.data, number);
        if (access(name.data, F_OK) == 0)
            continue;
        if (rename(store->path.data, name.data) != 0)
            break;
        moved = true;
    }
    if (moved)
        log_warning("%s is damaged (%s): it was set aside as %s, and the model starts empty",
                    store->path.data, reason, name.data);
    else
        error_set(error, "%s is damaged (%s), and cannot be set aside: %s", store->path.data,
                  reason, strerror(errno));
    counter_add(&store->counters, COUNT_DAMAGED_FILES, moved);
    buffer_free(&name);
    return moved;
}

/* NULL on failure, for which `rows` has the reason. */
static struct engine *read_file(struct rows *rows, const char *path, const struct start *start,
                                int64_t *version)
{
    rows_open(rows, path, SQLITE_OPEN_READONLY);
    int64_t application = read_one(rows, "PRAGMA application_id");
    *version = read_one(rows, "PRAGMA user_version");
    if (!rows_ok(rows) || application != FORMAT_APPLICATION)
        *version = 0;
    if (*version < 1 || *version > format_version())
        rows_reject(rows, "it is no model of inkling's");
    struct engine *engine = rows_ok(rows) ? read_engine(rows, start, *version) : NULL;
    rows_close(rows);
    return engine;
}

static bool is_known_format(const char *name, int64_t version, struct error *error)
{
    return version <= format_version() ||
           FAIL(error,
                "%s has format %" PRId64 ", and this version reads up to %d: upgrade inkling", name,
                version, format_version());
}

bool store_check_file(const char *path, const struct settings *settings, struct error *error)
{
    struct rows rows;
    int64_t version;
    struct engine *engine =
        read_file(&rows, path, &(struct start){settings, time(NULL) * INT64_C(1000), 0}, &version);
    bool sound = is_known_format("its model", version, error) &&
                 (engine || FAIL(error, "its model is damaged (%s)", rows.error.text));
    engine_free(engine);
    return sound;
}

struct engine *store_load(struct store *store, const struct settings *settings, uint64_t seed,
                          int64_t now_ms, int64_t local_offset_ms, struct error *error)
{
    struct start start = {settings, now_ms, local_offset_ms};
    const char *path = store->path.data;
    if (!store_has_model(store))
        return start_engine(&start, seed);
    if (access(path, R_OK) != 0) {
        error_set(error,
                  "cannot read %s: %s. If it was copied there, give it the directory's owner with "
                  "'chown --reference=%s/. %s', or move it away. Then start the daemon again",
                  path, strerror(errno), settings->state_dir, path);
        return NULL;
    }

    struct rows rows;
    int64_t version;
    struct engine *engine = read_file(&rows, path, &start, &version);
    store->was_outdated = engine && version < format_version();
    if (!is_known_format(path, version, error))
        error_set(error, "%s, or move the file away", error->text);
    else if (!engine && !is_damage(rows.code))
        error_set(error,
                  "cannot read %s: %s. Mend that or move the file away, and start the daemon again",
                  path, rows.error.text);
    else if (!engine && set_aside(store, rows.error.text, error))
        engine = start_engine(&start, seed);
    return engine;
}

bool store_has_model(const struct store *store)
{
    return access(store->path.data, F_OK) == 0 || errno != ENOENT;
}

bool store_was_outdated(const struct store *store)
{
    return store->was_outdated;
}
