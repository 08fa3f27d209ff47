#include "daemon/admin/duplicates.h"

#include "base/buffer.h"

/* Bytes by which one URL could take another's key: the helper would expand "$2" within what $1 has
 * matched, and Squid reads quotes and backslashes in its answer. */
#define UNSAFE "\\s\\$\"\\\\"
#define PATH_BYTE "[^?" UNSAFE "]"
#define VALUE "[^&" UNSAFE "]*"

/* The helper matches a whole line, in which a space and more may follow the URL. */
#define END "(?:\\s|$)"

/* Of the bytes that a kind may hold, only the dot is special. */
static void add_literal(struct buffer *out, struct span text)
{
    for (size_t i = 0; i < text.length; i++)
        buffer_printf(out, "%s%c", text.data[i] == '.' ? "\\" : "", text.data[i]);
}

static void add_path_pattern(struct buffer *out, const struct duplicate_kind *kind)
{
    buffer_add(out, SPAN("^"));
    add_literal(out, span_of(kind->start));
    buffer_add(out, *kind->extension ? SPAN("(/" PATH_BYTE "*")
                                     : SPAN("((?:/" PATH_BYTE "*)?/[^./?" UNSAFE "]*"));
    add_literal(out, span_of(kind->extension));
    buffer_add(out, SPAN(")"));
}

/* The pattern names every parameter, so a URL with another is left alone. Those that have not
 * changed stay in the key. */
static void add_query(struct buffer *pattern, struct buffer *key, const struct duplicate_kind *kind,
                      json_t *dropped)
{
    struct span names = span_of(kind->names);
    for (unsigned i = 0, kept = 0; names.length; i++) {
        struct span name = span_cut(&names, '&');
        bool changes = kind->changing >> i & 1;
        buffer_add(pattern, i ? SPAN("&") : SPAN("\\?"));
        add_literal(pattern, name);
        buffer_add(pattern, changes ? SPAN("=" VALUE) : SPAN("=(" VALUE ")"));
        if (changes) {
            json_array_append_new(dropped, json_stringn(name.data, name.length));
        } else {
            buffer_printf(key, "%c%.*s=$%u", kept ? '&' : '?', SPAN_ARGS(name), kept + 2);
            kept++;
        }
    }
}

/* Of the mirrors that `start` is known to equal, the one that sorts first, or NULL. */
static const struct duplicate_kind *first_mirror(const struct duplicate_kind *const *kinds,
                                                 size_t count, const char *start,
                                                 const char *extension)
{
    const struct duplicate_kind *first = NULL;
    for (size_t i = 0; i < count; i++)
        if (*kinds[i]->mirror && strcmp(kinds[i]->start, start) == 0 &&
            strcmp(kinds[i]->extension, extension) == 0 &&
            (!first || strcmp(kinds[i]->mirror, first->mirror) < 0))
            first = kinds[i];
    return first;
}

/* `target` is the start of the key. The key is itself a URL of that host, so that what Squid has
 * under it stays of use, and the operator's refresh_pattern lines still match. */
static json_t *describe(const struct duplicate_kind *kind, const char *target)
{
    struct buffer line = {0};
    struct buffer key = {0};
    json_t *dropped = json_array();
    add_path_pattern(&line, kind);
    buffer_printf(&key, "%s$1", target);
    add_query(&line, &key, kind, dropped);
    /* Without the quotes, Squid would undo the key's escapes. */
    buffer_printf(&line, END "\t\"%s\"", key.data);
    json_t *described =
        json_pack("{ssss?sssosIss}", "start", kind->start, "mirror", *kind->mirror ? target : NULL,
                  "extension", kind->extension, "parameters", dropped, "repeated_bytes",
                  (json_int_t)kind->repeated_bytes, "line", line.data);
    buffer_free(&line);
    buffer_free(&key);
    return described;
}

json_t *duplicates_document(struct engine *engine)
{
    const struct duplicate_kind *kinds[DUPLICATE_KINDS];
    size_t count = engine_duplicates(engine, kinds);
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++) {
        const struct duplicate_kind *kind = kinds[i];
        if (*kind->mirror && kind != first_mirror(kinds, count, kind->start, kind->extension))
            continue;
        /* The helper applies one line to a URL, so all mirrors must lead straight to one. */
        const char *target = kind->start;
        for (const struct duplicate_kind *step = kind; step && *step->mirror;
             step = first_mirror(kinds, count, target, kind->extension))
            target = step->mirror;
        json_array_append_new(list, describe(kind, target));
    }
    return json_pack("{so}", "duplicates", list);
}
