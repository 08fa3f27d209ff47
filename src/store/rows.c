#include "store/rows.h"

#include "base/hash.h"

#include <endian.h>
#include <math.h>

static bool check(struct rows *rows, int code)
{
    if (rows_ok(rows) && code != SQLITE_OK && code != SQLITE_DONE && code != SQLITE_ROW) {
        int cause = rows->database ? sqlite3_system_errno(rows->database) : 0;
        bool of_system = cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN);
        rows->code = code;
        error_set(&rows->error, "%s", of_system ? strerror(cause) : sqlite3_errmsg(rows->database));
    }
    return rows_ok(rows);
}

void rows_open(struct rows *rows, const char *path, int flags)
{
    *rows = (struct rows){0};
    check(rows, sqlite3_open_v2(path, &rows->database, flags | SQLITE_OPEN_NOMUTEX, NULL));
    /* Rows pass once and in order, so a cache of 256 KB is as good as any. */
    rows_execute(rows, "PRAGMA cache_size = -256");
}

void rows_close(struct rows *rows)
{
    sqlite3_finalize(rows->statement);
    sqlite3_close(rows->database);
    rows->statement = NULL;
    rows->database = NULL;
}

void rows_execute(struct rows *rows, const char *sql)
{
    if (rows_ok(rows))
        check(rows, sqlite3_exec(rows->database, sql, NULL, NULL, NULL));
}

bool rows_has_table(struct rows *rows, const char *name)
{
    return rows_ok(rows) && sqlite3_table_column_metadata(rows->database, NULL, name, NULL, NULL,
                                                          NULL, NULL, NULL, NULL) == SQLITE_OK;
}

void rows_prepare(struct rows *rows, const char *sql, const char *types)
{
    sqlite3_finalize(rows->statement);
    rows->statement = NULL;
    rows->types = types;
    if (rows_ok(rows))
        check(rows, sqlite3_prepare_v2(rows->database, sql, -1, &rows->statement, NULL));
}

uint64_t rows_take_word(struct span *blob)
{
    uint64_t word;
    memcpy(&word, blob->data, sizeof word);
    *blob = span_after(*blob, sizeof word);
    return be64toh(word);
}

void rows_reject(struct rows *rows, const char *reason)
{
    if (rows_ok(rows)) {
        rows->code = SQLITE_CORRUPT;
        error_set(&rows->error, "%s", reason);
    }
}

/* A sum, so that the order of the rows and of the tables does not matter. */
static void add_to_checksum(struct rows *rows, const union cell *cells)
{
    uint64_t hash = 0;
    for (size_t i = 0; rows->types[i]; i++) {
        union cell cell = cells[i];
        /* SQLite may drop the sign of a zero. */
        if (rows->types[i] == 'r' && cell.r == 0)
            cell.i = 0;
        bool is_number = rows->types[i] == 'i' || rows->types[i] == 'r';
        hash = is_number ? hash_mix(hash + (uint64_t)cell.i + 1) : hash_span(cell.b, hash);
    }
    rows->checksum += hash;
}

void rows_put(struct rows *rows, const union cell *cells)
{
    if (!rows_ok(rows))
        return;
    for (int i = 0; rows->types[i]; i++) {
        const union cell *cell = &cells[i];
        if (rows->types[i] == 'i')
            sqlite3_bind_int64(rows->statement, i + 1, cell->i);
        else if (rows->types[i] == 'r')
            sqlite3_bind_double(rows->statement, i + 1, cell->r);
        else if (rows->types[i] == 't')
            sqlite3_bind_text(rows->statement, i + 1, cell->b.length ? cell->b.data : "",
                              (int)cell->b.length, SQLITE_STATIC);
        else
            sqlite3_bind_blob(rows->statement, i + 1, cell->b.length ? cell->b.data : "",
                              (int)cell->b.length, SQLITE_STATIC);
    }
    add_to_checksum(rows, cells);
    check(rows, sqlite3_step(rows->statement));
    sqlite3_reset(rows->statement);
}

bool rows_get(struct rows *rows, union cell cells[ROW_MOST_CELLS])
{
    int code = rows_ok(rows) ? sqlite3_step(rows->statement) : SQLITE_DONE;
    if (!check(rows, code) || code != SQLITE_ROW)
        return false;
    for (int i = 0; rows->types[i]; i++) {
        if (rows->types[i] == 'i') {
            cells[i].i = sqlite3_column_int64(rows->statement, i);
        } else if (rows->types[i] == 'r') {
            cells[i].r = sqlite3_column_double(rows->statement, i);
            if (!isfinite(cells[i].r))
                rows_reject(rows, "a number is infinite");
        } else {
            cells[i].b.data = sqlite3_column_blob(rows->statement, i);
            cells[i].b.length = (size_t)sqlite3_column_bytes(rows->statement, i);
        }
    }
    add_to_checksum(rows, cells);
    return rows_ok(rows);
}
