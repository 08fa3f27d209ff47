#include "wire/http/link_header.h"

/* Like span_cut(), but a quoted string may hold the separator. */
static struct span cut_unquoted(struct span *rest, char separator)
{
    size_t length = 0;
    for (bool quoted = false;
         length < rest->length && (quoted || rest->data[length] != separator);) {
        char byte = rest->data[length++];
        quoted ^= byte == '"';
        length += quoted && byte == '\\';
    }
    struct span part = span_first(*rest, length);
    *rest = span_after(*rest, length + 1);
    return part;
}

static void read_parameters(struct span rest, struct web_link *link)
{
    bool has_relations = false;
    while (rest.length) {
        struct span value = cut_unquoted(&rest, ';');
        struct span name = span_trim(span_cut(&value, '='));
        value = span_trim(value);
        if (span_starts(value, SPAN("\""))) {
            value = span_after(value, 1);
            value = span_cut(&value, '"');
        }
        link->anchored |= span_equal_nocase(name, SPAN("anchor"));
        /* Only the first counts. */
        if (!has_relations && span_equal_nocase(name, SPAN("rel"))) {
            link->relations = value;
            has_relations = true;
        }
    }
}

bool link_header_next(struct span *rest, struct web_link *link)
{
    while ((*rest = span_trim(*rest)).length) {
        if (!span_starts(*rest, SPAN("<"))) {
            cut_unquoted(rest, ',');
            continue;
        }
        if (!span_has(*rest, '>'))
            break;
        *link = (struct web_link){.reference = span_trim(span_after(span_cut(rest, '>'), 1))};
        read_parameters(cut_unquoted(rest, ','), link);
        return true;
    }
    return false;
}

bool web_link_has_relation(const struct web_link *link, struct span relation)
{
    struct span rest = link->relations;
    for (struct span word; (word = span_next_word(&rest)).length;)
        if (span_equal_nocase(word, relation))
            return true;
    return false;
}

/* Browsers rewrite these bytes, so users would ask for another URL than ours. */
static bool is_sent_as_written(struct span reference)
{
    for (size_t i = 0; i < reference.length; i++)
        if ((unsigned char)reference.data[i] > '~' || span_has(SPAN("\\\"<"), reference.data[i]))
            return false;
    return true;
}

static struct span without_default_port(struct span scheme, struct span authority)
{
    struct span port = span_equal_nocase(scheme, SPAN("https")) ? SPAN(":443") : SPAN(":80");
    return span_first(authority,
                      authority.length - (span_ends_nocase(authority, port) ? port.length : 0));
}

/* Takes the scheme and authority off a reference that has them, and leaves an absolute path. False
 * if they are not those of `base`. */
static bool cut_origin(struct span *path, const struct url *base)
{
    struct span rest = base->origin;
    struct span scheme = span_cut(&rest, ':');
    rest = *path;
    if (span_has(span_cut(&rest, '/'), ':') &&
        (!span_equal_nocase(span_cut(path, ':'), scheme) || !span_starts(*path, SPAN("//"))))
        return false;
    if (!span_starts(*path, SPAN("//")))
        return true;
    rest = span_after(*path, strlen("//"));
    struct span authority = span_cut(&rest, '/');
    *path = span_after(*path, strlen("//") + authority.length);
    if (!path->length)
        *path = SPAN("/");
    return span_equal_nocase(without_default_port(scheme, authority),
                             without_default_port(scheme, base->authority));
}

/* 1 for ".", 2 for "..", however they are spelled, and 0 for any other segment. */
static unsigned count_dots(struct span segment)
{
    unsigned dots = 0;
    for (; segment.length && dots < 2; dots++) {
        bool escaped = span_starts_nocase(segment, SPAN("%2e"));
        if (!escaped && segment.data[0] != '.')
            return 0;
        segment = span_after(segment, escaped ? strlen("%2e") : 1);
    }
    return segment.length ? 0 : dots;
}

/* Cuts `out` back to just after a slash, but to no less than `root` bytes. */
static void drop_last_segment(struct buffer *out, size_t root)
{
    while (out->length > root && out->data[out->length - 1] != '/')
        out->length--;
    out->data[out->length] = '\0';
}

/* `out` ends in a slash, and `path` is relative to it. */
static void add_path(struct buffer *out, size_t root, struct span path)
{
    while (path.length) {
        bool is_directory = span_has(path, '/');
        struct span segment = span_cut(&path, '/');
        unsigned dots = count_dots(segment);
        if (!dots) {
            buffer_add(out, segment);
            buffer_add(out, is_directory ? SPAN("/") : SPAN(""));
        } else if (dots == 2 && out->length > root) {
            out->length--;
            drop_last_segment(out, root);
        }
    }
}

bool web_link_resolve(const struct web_link *link, const struct url *base, struct buffer *out)
{
    struct span rest = link->reference;
    struct span reference = span_cut(&rest, '#');
    rest = reference;
    struct span path = span_cut(&rest, '?');
    struct span query = span_after(reference, path.length);
    if (!is_sent_as_written(reference) || !cut_origin(&path, base))
        return false;

    buffer_clear(out);
    buffer_add(out, base->origin);
    buffer_add(out, SPAN("/"));
    size_t root = out->length;
    if (span_starts(path, SPAN("/"))) {
        path = span_after(path, 1);
    } else {
        rest = base->path;
        struct span base_path = span_cut(&rest, '?');
        buffer_add(out, span_after(base_path, 1));
        if (path.length)
            drop_last_segment(out, root);
        else if (!query.length)
            query = span_after(base->path, base_path.length);
    }
    add_path(out, root, path);
    buffer_add(out, query);
    struct url url;
    return url_parse(buffer_span(out), &url);
}
