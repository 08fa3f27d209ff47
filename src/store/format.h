/* How a table of the model's file is described. Private to the store. Each table is defined in the
 * file that writes and reads its rows, and named once in tables.def.
 *
 * docs/internals/formats.md describes the format; any change to it needs a new version, a way to
 * read the old one, and a file of the old one among the tests. */
#ifndef INKLING_STORE_FORMAT_H
#define INKLING_STORE_FORMAT_H

#include "engine/engine.h"
#include "engine/parts.h"
#include "store/references.h"
#include "store/rows.h"

enum {
    FORMAT_APPLICATION = 0x696e6b6c /* "inkl" */
};

/* As rows.h spells them. */
enum column_type {
    COLUMN_INTEGER = 'i',
    COLUMN_REAL = 'r',
    COLUMN_TEXT = 't',
    COLUMN_BLOB = 'b',
};

struct column {
    const char *name;
    enum column_type type;
    int since; /* the format that added it, if that came after its table's */
};

/* clang-format off */
#define COLUMN(name, type) {#name, COLUMN_##type, 0}
/* It goes after the older columns, and is 0 or empty in the rows of an older file. */
#define COLUMN_SINCE(name, type, format) {#name, COLUMN_##type, format}
/* clang-format on */

struct saving;
struct loading;

struct saved_table {
    const char *name;
    int since; /* the format that added it */
    /* The file has the Squid's name before each row, but the functions below never see it. */
    bool is_per_squid;
    bool is_omitted_if_empty;
    struct column columns[ROW_MOST_CELLS - 1];

    /* A table has one of these two, which call saving_put(). All the tables with `save` are written
     * at one instant, so they agree with each other. `save_slice` is for a table too large for
     * that: it does a millisecond's work at most, and returns true once it has reached the end. */
    void (*save)(struct saving *saving);
    bool (*save_slice)(struct saving *saving);

    /* Calls loading_next() until that returns NULL. */
    void (*load)(struct loading *loading);
};

struct saving {
    struct engine
        *engine; /* the Squid whose rows are wanted, or the first if it is not per Squid */
    struct references references;
    uint32_t pass; /* this and the next are for `save_slice`, and begin at 0 */
    uint32_t cursor;

    /* For format.c. */
    struct rows *rows;
    const struct saved_table *table;
    size_t position; /* in the list */
    bool is_created;
    char types[ROW_MOST_CELLS + 1];
};

/* Writes a row, with a cell for each of the table's `columns`. */
void saving_put(struct saving *saving, const union cell *cells);

struct loading {
    struct engine *engine; /* the Squid of the latest row, or the first if it is not per Squid */
    struct rows *rows;     /* for rows_reject() */
    int64_t version;       /* of the file */
    int64_t downtime_s;    /* since the file was saved */
    struct renumbering ids;

    /* For format.c. */
    const struct saved_table *table;
    union cell row[ROW_MOST_CELLS];
    char types[ROW_MOST_CELLS + 1];
};

/* The table's next row, which lasts until the next call, or NULL. The rows of a Squid that has left
 * the farm are passed over. */
const union cell *loading_next(struct loading *loading);

/* The engine that a row with this Squid's name belongs to, or NULL. What one Squid saved passes to
 * the first of a farm that it has grown into. */
struct engine *engine_named(struct engine *first, struct span name);

/* The format that is written: the latest that added a table or a column. */
int format_version(void);

/* Writes a little more of the large tables, and returns true once they are done. `saving` begins
 * zeroed but for its `rows` and `references`. */
bool format_save_slice(struct saving *saving, struct engine *first);

/* Then writes all the other tables. */
void format_save_rest(struct saving *saving, struct engine *first);

void format_load(struct rows *rows, struct engine *first, int64_t version, int64_t downtime_s);

#endif
