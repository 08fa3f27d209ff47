/* Creates, saves and loads the tables of tables.def from their descriptions. */
#include "store/format.h"

#include "base/alloc.h"

#include <assert.h>
#include <stdlib.h>

#define TABLE(name) extern const struct saved_table saved_##name;
#include "store/tables.def"
#undef TABLE

static const struct saved_table *const tables[] = {
#define TABLE(name) &saved_##name,
#include "store/tables.def"
#undef TABLE
};

/* A table's columns as the file of this format has them. Returns their number. */
static size_t list_columns(const struct saved_table *table, int64_t version,
                           struct column columns[ROW_MOST_CELLS])
{
    size_t count = 0;
    if (table->is_per_squid)
        columns[count++] = (struct column)COLUMN(squid, TEXT);
    for (size_t i = 0; i < COUNT_OF(table->columns) && table->columns[i].name; i++)
        if (table->columns[i].since <= version)
            columns[count++] = table->columns[i];
    return count;
}

static void spell_types(const struct column *columns, size_t count, char *types)
{
    for (size_t i = 0; i < count; i++)
        types[i] = (char)columns[i].type;
    types[count] = '\0';
}

int format_version(void)
{
    int version = 0;
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        version = MAX_OF(version, tables[i]->since);
        for (size_t j = 0; j < COUNT_OF(tables[i]->columns); j++)
            version = MAX_OF(version, tables[i]->columns[j].since);
    }
    return version;
}

/* Saving */

static const char *sql_type(enum column_type type)
{
    return type == COLUMN_INTEGER ? "INTEGER"
           : type == COLUMN_REAL  ? "REAL"
           : type == COLUMN_TEXT  ? "TEXT"
                                  : "BLOB";
}

static void create_table(struct saving *saving)
{
    struct column columns[ROW_MOST_CELLS];
    size_t count = list_columns(saving->table, format_version(), columns);
    struct buffer create = {0};
    struct buffer insert = {0};
    buffer_printf(&create, "CREATE TABLE %s (", saving->table->name);
    buffer_printf(&insert, "INSERT INTO %s VALUES (", saving->table->name);
    for (size_t i = 0; i < count; i++) {
        const char *after = i + 1 < count ? ", " : ")";
        buffer_printf(&create, "%s %s%s", columns[i].name, sql_type(columns[i].type), after);
        buffer_printf(&insert, "?%s", after);
    }
    spell_types(columns, count, saving->types);
    rows_execute(saving->rows, create.data);
    rows_prepare(saving->rows, insert.data, saving->types);
    buffer_free(&create);
    buffer_free(&insert);
    saving->is_created = true;
}

static void begin_table(struct saving *saving, const struct saved_table *table)
{
    assert(table->since > 0 && !table->save != !table->save_slice);
    saving->table = table;
    saving->is_created = false;
    if (!table->is_omitted_if_empty)
        create_table(saving);
}

void saving_put(struct saving *saving, const union cell *cells)
{
    if (!saving->is_created)
        create_table(saving);
    if (!saving->table->is_per_squid) {
        rows_put(saving->rows, cells);
        return;
    }
    union cell row[ROW_MOST_CELLS] = {{.b = span_of(saving->engine->settings.squid_name)}};
    memcpy(row + 1, cells, strlen(saving->types + 1) * sizeof *cells);
    rows_put(saving->rows, row);
}

/* NULL after the last Squid that has rows in the table. */
static struct engine *next_engine(const struct saving *saving)
{
    return saving->table->is_per_squid ? saving->engine->next : NULL;
}

bool format_save_slice(struct saving *saving, struct engine *first)
{
    if (!saving->engine) {
        while (saving->position < COUNT_OF(tables) && !tables[saving->position]->save_slice)
            saving->position++;
        if (saving->position == COUNT_OF(tables))
            return true;
        begin_table(saving, tables[saving->position++]);
        saving->engine = first;
    }
    if (saving->table->save_slice(saving)) {
        saving->engine = next_engine(saving);
        saving->pass = saving->cursor = 0;
    }
    return false;
}

void format_save_rest(struct saving *saving, struct engine *first)
{
    for (size_t i = COUNT_OF(tables); i--;) {
        if (!tables[i]->save)
            continue;
        begin_table(saving, tables[i]);
        for (saving->engine = first; saving->engine; saving->engine = next_engine(saving))
            tables[i]->save(saving);
    }
}

/* Loading */

struct engine *engine_named(struct engine *first, struct span name)
{
    if (!name.length)
        return first;
    for (struct engine *engine = first; engine; engine = engine->next) {
        const char *own = engine->settings.squid_name;
        if (own && span_equal(name, span_of(own)))
            return engine;
    }
    return NULL;
}

const union cell *loading_next(struct loading *loading)
{
    while (rows_get(loading->rows, loading->row)) {
        if (!loading->table->is_per_squid)
            return loading->row;
        struct engine *owner = engine_named(loading->engine->first, loading->row[0].b);
        if (owner) {
            loading->engine = owner;
            return loading->row + 1;
        }
    }
    return NULL;
}

static void load_table(struct loading *loading, const struct saved_table *table)
{
    /* If a missing table had rows, the checksum will show it. */
    if (table->since > loading->version || !rows_has_table(loading->rows, table->name))
        return;
    struct column columns[ROW_MOST_CELLS];
    spell_types(columns, list_columns(table, loading->version, columns), loading->types);
    struct buffer select = {0};
    buffer_printf(&select, "SELECT * FROM %s", table->name);
    rows_prepare(loading->rows, select.data, loading->types);
    buffer_free(&select);
    memset(loading->row, 0, sizeof loading->row);
    loading->table = table;
    table->load(loading);
}

void format_load(struct rows *rows, struct engine *first, int64_t version, int64_t downtime_s)
{
    struct loading loading = {.rows = rows, .version = version, .downtime_s = downtime_s};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        loading.engine = first;
        load_table(&loading, tables[i]);
    }
    free(loading.ids.by_slot);
}
