/* Rows in and out of one SQLite file. SQLite does not notice a changed byte inside a value, so
 * every value that passes goes into a checksum. The first failure sticks, and later calls do
 * nothing.
 *
 * `types` has a letter for each column: i for int64_t, r for double, and b (a blob) or t (text)
 * for struct span. */
#ifndef INKLING_STORE_ROWS_H
#define INKLING_STORE_ROWS_H

#include "base/error.h"
#include "base/span.h"

#include <sqlite3.h>

struct rows {
    sqlite3 *database;
    sqlite3_stmt *statement;
    const char *types;
    uint64_t checksum;
    int code; /* SQLITE_OK, or the first failure */
    struct error error;
};

union cell {
    int64_t i;
    double r;
    struct span b;
};

enum {
    ROW_MOST_CELLS = 16
};

void rows_open(struct rows *rows, const char *path, int flags);
void rows_close(struct rows *rows);

void rows_execute(struct rows *rows, const char *sql);

bool rows_has_table(struct rows *rows, const char *name);

/* Makes `sql` the statement that rows_put() or rows_get() runs. */
void rows_prepare(struct rows *rows, const char *sql, const char *types);

void rows_put(struct rows *rows, const union cell *cells);

/* False after the last row. Spans last until the next call. */
bool rows_get(struct rows *rows, union cell cells[ROW_MOST_CELLS]);

/* Takes a big-endian word from the front of a blob, which has at least eight bytes. */
uint64_t rows_take_word(struct span *blob);

/* Records that the content makes no sense. */
void rows_reject(struct rows *rows, const char *reason);

static inline bool rows_ok(const struct rows *rows)
{
    return rows->code == SQLITE_OK;
}

#endif
