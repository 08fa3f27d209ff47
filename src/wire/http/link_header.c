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
    return span_has_word_nocase(link->relations, relation);
}
