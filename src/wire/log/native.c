#include "wire/log/native.h"

/* "HIER_DIRECT/192.0.2.1" */
static bool is_route(struct span word)
{
    size_t length = 0;
    while (length < word.length &&
           ((word.data[length] >= 'A' && word.data[length] <= 'Z') || word.data[length] == '_'))
        length++;
    return length >= 4 && length < word.length && word.data[length] == '/';
}

/* Both the URL and the user name after it may hold spaces. The spaces are the URL's if the route
 * follows a "-" for no user. Returns the route. */
static struct span extend_url(struct span rest, struct span *url)
{
    struct span last = *url;
    for (struct span user = scan_word(&rest); user.length;) {
        struct span next = scan_word(&rest);
        if (is_route(next)) {
            if (field_is_absent(user))
                url->length = (size_t)(last.data + last.length - url->data);
            return next;
        }
        last = user;
        user = next;
    }
    return (struct span){0};
}

bool native_parse(struct log_parser *parser, struct span text, struct log_line *line)
{
    struct span words[3];
    uint64_t duration_ms;
    scan_three_words(&text, words);
    if (!field_stamp(words[0], &line->start_ms) || !field_amount(words[1], &duration_ms) ||
        duration_ms > UINT32_MAX)
        return false;
    line->duration_ms = (uint32_t)duration_ms;
    line->start_ms -= (int64_t)duration_ms;
    line->client = words[2];

    scan_three_words(&text, words);
    struct span tag = words[0];
    size_t slash = tag.length > 4 && tag.data[tag.length - 4] == '/' ? tag.length - 4
                                                                     : scan_find(tag, '/', '/');
    if (slash == tag.length || !field_status(scan_skip(tag, slash + 1), line) ||
        !field_amount(words[1], &line->bytes))
        return false;
    field_result(parser, span_first(tag, slash), line);
    line->method = (uint8_t)field_method(words[2]);

    line->url = scan_word(&text);
    field_route(span_starts(text, SPAN(" - HIER_")) ? scan_skip(text, 3)
                                                    : extend_url(text, &line->url),
                line);
    if (text.length && text.data[text.length - 1] == ']')
        field_heads(parser, text, line);
    return line->url.length;
}

bool native_is_whole(struct span text, const struct log_line *line)
{
    struct span rest = scan_skip(text, (size_t)(line->url.data + line->url.length - text.data));
    struct span word = scan_word(&rest);
    while (word.length && !is_route(word) && !span_starts(word, SPAN("-/")))
        word = scan_word(&rest);
    struct span type = scan_word(&rest);
    if (!field_is_absent(type) && !span_has(type, '/'))
        return false;
    return !span_has(rest, '[') ||
           (span_contains_nocase(rest, SPAN("] [")) && span_ends_nocase(rest, SPAN("]")));
}
