#include "wire/typed/typed_list.h"

#include "base/alloc.h"
#include "wire/typed/typed_url.h"

#include <stdlib.h>

enum {
    MOST_DIGITS = 128,
    PREFIX_DIGITS = 16,
    SAMPLE_ROWS = 200, /* that show whether a text is a table */
};

static void give(const struct typed_list *list, struct typed_entry entry, struct span url)
{
    struct buffer spelled = {0};
    if (!entry.fault)
        entry.fault = typed_url_spell(url, list->assumes_http, &spelled);
    entry.url = buffer_span(&spelled);
    list->take(list->context, &entry);
    buffer_free(&spelled);
}

static bool is_comment(struct span line)
{
    return span_starts(typed_trim(line), SPAN("#"));
}

static bool is_heading(struct span text)
{
    return span_has_word_nocase(SPAN("url urls uri link links address"), typed_trim(text));
}

bool typed_hash_read(struct span text, struct typed_hash *hash)
{
    static const struct {
        const char *name;
        size_t digits;
    } kinds[] = {[DIGEST_SHA256] = {"SHA256", 64},
                 [DIGEST_SHA512] = {"SHA512", MOST_DIGITS},
                 [DIGEST_SHA1] = {"SHA1", 40},
                 [DIGEST_MD5] = {"MD5Sum", 32}};
    char digits[MOST_DIGITS + 1];
    struct span name = span_cut(&text, ':');
    if (!span_copy_to(text, digits, sizeof digits) ||
        strspn(digits, "0123456789abcdefABCDEF") != text.length)
        return false;
    digits[PREFIX_DIGITS] = '\0';
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        if (span_equal_nocase(name, span_of(kinds[kind].name)) &&
            text.length == kinds[kind].digits) {
            *hash = (struct typed_hash){(enum digest_kind)kind, strtoull(digits, NULL, 16)};
            return true;
        }
    }
    return false;
}

/* Lines. */

/* 'URL' FILE SIZE [ALGORITHM:HASH] */
static bool read_apt_line(struct span line, struct typed_entry *entry, struct span *url)
{
    if (!span_starts(line, SPAN("'")))
        return false;
    line = span_after(line, 1);
    *url = span_cut(&line, '\'');
    if (!span_starts(line, SPAN(" ")) || !span_next_word(&line).length ||
        !span_to_number(span_next_word(&line), &entry->size))
        return false;
    entry->hash = span_trim(line);
    if (span_starts(*url, SPAN("mirror+")))
        entry->fault = "apt has not named the mirror. Make the list with an http:// source in "
                       "place of mirror+";
    if (entry->hash.length && !typed_hash_read(entry->hash, &(struct typed_hash){0}))
        entry->fault = "the hash is not a whole MD5Sum, SHA1, SHA256 or SHA512";
    return true;
}

static bool is_from_apt(struct span text)
{
    struct span url;
    while (text.length)
        if (read_apt_line(typed_trim(span_cut(&text, '\n')), &(struct typed_entry){0}, &url))
            return true;
    return false;
}

static void read_lines(const struct typed_list *list, struct span text, bool from_apt)
{
    for (size_t number = 1; text.length; number++) {
        struct span line = typed_trim(span_cut(&text, '\n'));
        struct typed_entry entry = {.line = number, .text = line};
        struct span url;
        /* Without -qq, apt-get says what it is doing too. */
        bool is_remark = from_apt ? !span_starts(line, SPAN("'")) && !typed_url_has_scheme(line)
                                  : number == 1 && is_heading(line);
        if (read_apt_line(line, &entry, &url))
            give(list, entry, url);
        else if (line.length && !is_comment(line) && !is_remark)
            give(list, (struct typed_entry){.line = number, .text = line}, line);
    }
}

/* Tables (RFC 4180, with any separator). */

struct table_reader {
    struct span rest;
    char separator;
    size_t line;
    struct buffer field;
    bool was_quoted;
};

/* The length of the quoted text at the start, with its quotes; 0 if it is not closed where a field
 * may end, so that a stray quote swallows no rows. */
static size_t quoted_length(struct span text, char separator)
{
    if (!span_starts(text, SPAN("\"")))
        return 0;
    struct span rest = span_after(text, 1);
    while (span_has(rest, '"')) {
        span_cut(&rest, '"');
        if (!span_starts(rest, SPAN("\"")))
            return !rest.length || rest.data[0] == separator || byte_is_space(rest.data[0])
                       ? text.length - rest.length
                       : 0;
        rest = span_after(rest, 1);
    }
    return 0;
}

/* Reads a field. False if it is the last of its row. */
static bool read_field(struct table_reader *reader)
{
    while (span_starts(reader->rest, SPAN(" ")))
        reader->rest = span_after(reader->rest, 1);
    struct span text = reader->rest;
    size_t at = quoted_length(text, reader->separator);
    buffer_clear(&reader->field);
    reader->was_quoted = at;
    for (size_t i = 1; i + 1 < MIN_OF(at, text.length); i += text.data[i] == '"' ? 2 : 1) {
        buffer_add(&reader->field, (struct span){text.data + i, 1});
        reader->line += text.data[i] == '\n';
    }
    size_t end = at;
    while (end < text.length && text.data[end] != reader->separator && text.data[end] != '\n')
        end++;
    buffer_add(&reader->field, span_after(span_first(text, end), at));
    reader->rest = span_after(text, end + 1);
    bool goes_on = end < text.length && text.data[end] == reader->separator;
    reader->line += !goes_on;
    return goes_on;
}

static struct span peek_line(const struct table_reader *reader)
{
    struct span rest = reader->rest;
    return span_cut(&rest, '\n');
}

struct evidence {
    size_t rows;   /* with several fields; those with a URL count twice */
    bool is_clear; /* a row cannot be one URL that has the separator in it */
};

static void weigh_row(struct table_reader *reader, struct evidence *evidence)
{
    struct span line = typed_trim(peek_line(reader));
    bool has_comment = is_comment(line) || span_contains_nocase(line, SPAN(" #"));
    bool has_url = false;
    bool is_clear = reader->separator == '\t' && span_has(line, '\t');
    size_t count = 0;
    for (bool goes_on = true; goes_on; count++) {
        goes_on = read_field(reader);
        struct span field = buffer_span(&reader->field);
        bool is_url = typed_url_has_scheme(field);
        is_clear |= reader->was_quoted || (!has_url && is_heading(field)) ||
                    (count && is_url && !has_url) || (has_url && span_has(typed_trim(field), ' '));
        has_url |= is_url;
    }
    evidence->rows += count > 1 ? 1U + has_url : 0;
    evidence->is_clear |= count > 1 && is_clear && !has_comment;
}

/* 0 unless the text is a table. */
static char find_separator(struct span text, bool is_table)
{
    char best = is_table ? ',' : 0;
    size_t most_rows = 0;
    for (const char *each = "\t,;|"; *each; each++) {
        struct table_reader reader = {.rest = text, .separator = *each};
        struct evidence evidence = {0};
        for (size_t row = 0; row < SAMPLE_ROWS && reader.rest.length; row++)
            weigh_row(&reader, &evidence);
        buffer_free(&reader.field);
        if ((is_table || evidence.is_clear) && evidence.rows > most_rows) {
            best = *each;
            most_rows = evidence.rows;
        }
    }
    return best;
}

/* As opposed to a heading or a title. */
static bool resembles_url(struct span text)
{
    struct span path = text;
    struct span host = span_cut(&path, '/');
    return span_has(host, '.') && !span_has(host, ' ') &&
           (span_has(text, '/') || span_starts_nocase(host, SPAN("www.")));
}

/* `column` is that of the URLs, from 1; 0 until a heading or a URL has shown it. Until then
 * `foreseen` stands in for it, if that is known. */
static void read_row(const struct typed_list *list, struct table_reader *reader, size_t *column,
                     size_t foreseen)
{
    struct typed_entry entry = {.line = reader->line, .text = typed_trim(peek_line(reader))};
    struct buffer in_column = {0};
    bool had_column = *column;
    bool is_done = false;
    bool is_blank = true;
    for (size_t at = 1, goes_on = true; goes_on; at++) {
        goes_on = read_field(reader);
        struct span field = typed_trim(buffer_span(&reader->field));
        bool is_url = typed_url_has_scheme(field);
        is_blank &= !field.length;
        if (is_url)
            give(list, entry, field);
        if (!is_done && (is_url || (is_heading(field) && (!*column || at == *column)))) {
            *column = at;
            is_done = true;
        } else if (at == (*column ? *column : foreseen)) {
            buffer_add(&in_column, field);
        }
    }
    if (!is_done && !is_blank && (had_column || resembles_url(buffer_span(&in_column)))) {
        entry.fault = in_column.length ? NULL : "this row has no URL";
        give(list, entry, buffer_span(&in_column));
    }
    buffer_free(&in_column);
}

static void ignore(void *context, const struct typed_entry *entry)
{
    (void)context;
    (void)entry;
}

/* Returns the column of the URLs, or 0. With none `foreseen`, it stops once that is known. */
static size_t read_table(const struct typed_list *list, struct span text, char separator,
                         size_t foreseen)
{
    struct table_reader reader = {.rest = text, .separator = separator, .line = 1};
    size_t column = 0;
    while (reader.rest.length && (foreseen || !column)) {
        struct span line = peek_line(&reader);
        /* A heading or a title may begin with # too. */
        if (is_comment(line) && (!span_has(line, reader.separator) ||
                                 typed_url_has_scheme(span_after(typed_trim(line), 1)))) {
            span_cut(&reader.rest, '\n');
            reader.line++;
        } else {
            read_row(list, &reader, &column, foreseen);
        }
    }
    buffer_free(&reader.field);
    return column;
}

void typed_list_read(const struct typed_list *list, struct span text)
{
    bool from_apt = is_from_apt(text);
    char separator = find_separator(from_apt ? SPAN("") : text, list->is_table && !from_apt);
    size_t column =
        separator ? read_table(&(struct typed_list){.take = ignore}, text, separator, 0) : 0;
    if (column)
        read_table(list, text, separator, column);
    else
        read_lines(list, text, from_apt);
}
