#include "wire/log/logformat.h"
#include "wire/log/logformat_items.h"

#include "base/alloc.h"
#include "wire/feed.h"

#include <ctype.h>
#include <stdlib.h>

struct code {
    const char *name;
    enum role role;
    enum shape shape;
};

/* Any other code is passed over as text. */
static const struct code codes[] = {
    {"ts", ROLE_STAMP, SHAPE_NUMBER},       {"tu", ROLE_MILLISECONDS, SHAPE_NUMBER},
    {"tl", ROLE_DATE, SHAPE_DATE},          {"tg", ROLE_DATE, SHAPE_DATE},
    {"tS", ROLE_START, SHAPE_WORD},         {"tr", ROLE_DURATION, SHAPE_NUMBER},
    {">a", ROLE_CLIENT, SHAPE_WORD},        {">A", ROLE_CLIENT, SHAPE_WORD},
    {"Ss", ROLE_RESULT, SHAPE_WORD},        {">Hs", ROLE_STATUS, SHAPE_NUMBER},
    {"Hs", ROLE_STATUS, SHAPE_NUMBER},      {"<Hs", ROLE_UPSTREAM_STATUS, SHAPE_NUMBER},
    {"<st", ROLE_BYTES, SHAPE_NUMBER},      {"st", ROLE_TOTAL_BYTES, SHAPE_NUMBER},
    {"rm", ROLE_METHOD, SHAPE_WORD},        {">rm", ROLE_METHOD, SHAPE_WORD},
    {"ru", ROLE_URL, SHAPE_TEXT},           {">ru", ROLE_URL, SHAPE_TEXT},
    {"rp", ROLE_PATH, SHAPE_TEXT},          {">rp", ROLE_PATH, SHAPE_TEXT},
    {">rd", ROLE_HOST, SHAPE_WORD},         {">h", ROLE_REQUEST_HEAD, SHAPE_TEXT},
    {">ha", ROLE_REQUEST_HEAD, SHAPE_TEXT}, {"<h", ROLE_REPLY_HEAD, SHAPE_TEXT},
    {"Sh", ROLE_ROUTE, SHAPE_WORD},         {"<a", ROLE_SERVER, SHAPE_WORD},
    {"<A", ROLE_NONE, SHAPE_WORD},          {"la", ROLE_NONE, SHAPE_WORD},
    {">la", ROLE_NONE, SHAPE_WORD},         {"rv", ROLE_NONE, SHAPE_WORD},
    {">rv", ROLE_NONE, SHAPE_WORD},         {">p", ROLE_NONE, SHAPE_NUMBER},
    {"<p", ROLE_NONE, SHAPE_NUMBER},        {"lp", ROLE_NONE, SHAPE_NUMBER},
    {">lp", ROLE_NONE, SHAPE_NUMBER},       {">st", ROLE_NONE, SHAPE_NUMBER},
};

static bool take_any(struct span *rest, const char *bytes)
{
    if (!rest->length || !strchr(bytes, *rest->data))
        return false;
    *rest = scan_skip(*rest, 1);
    return true;
}

static bool take_argument(struct span *rest, struct span *argument, struct error *error)
{
    if (!take_any(rest, "{"))
        return true;
    if (!span_has(*rest, '}'))
        return FAIL(error, "a { is not closed");
    *argument = span_cut(rest, '}');
    return true;
}

static struct span take_name(struct span *rest)
{
    if (span_starts(*rest, SPAN("http::")))
        *rest = scan_skip(*rest, 6);
    size_t length = 0;
    while (length < rest->length) {
        char byte = rest->data[length];
        bool at_start = !length || rest->data[length - 1] == ':';
        if (isalpha((unsigned char)byte) || byte == '_' || (at_start && strchr("<>", byte)))
            length++;
        else if (span_starts(scan_skip(*rest, length), SPAN("::")))
            length += 2;
        else
            break;
    }
    struct span name = span_first(*rest, length);
    *rest = span_after(*rest, length);
    return name;
}

static void describe(struct item *item, struct span name, struct span argument)
{
    item->shape = SHAPE_TEXT;
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (span_equal(name, span_of(codes[i].name))) {
            item->role = codes[i].role;
            item->shape = codes[i].shape;
        }
    if (!argument.length)
        return;
    if (item->role == ROLE_DATE)
        item->date_format = span_copy(argument);
    else if (item->role == ROLE_REQUEST_HEAD)
        item->role = values_request_role(argument);
    else if (item->role == ROLE_REPLY_HEAD)
        item->role = values_reply_role(argument);
    else if (span_equal(name, SPAN("note")) && span_equal(argument, SPAN(FEED_NOTE_AUTHORIZED)))
        item->role = ROLE_AUTHORIZATION;
}

/* After the percent sign: [encoding] [-] [width] [{argument}] name [{argument}] */
static bool take_code(struct span *rest, struct item *item, struct error *error)
{
    item->backslashed = take_any(rest, "\"/");
    bool has_no_spaces = take_any(rest, "#");
    take_any(rest, "['");
    take_any(rest, "-");
    while (take_any(rest, "0123456789."))
        item->padded = true;
    struct span argument = {0};
    if (!take_argument(rest, &argument, error))
        return false;
    struct span name = take_name(rest);
    if (!name.length)
        return FAIL(error, "a %% is not followed by a format code");
    if (!take_argument(rest, &argument, error))
        return false;
    describe(item, name, argument);
    if (has_no_spaces && item->shape == SHAPE_TEXT)
        item->shape = SHAPE_WORD;
    return true;
}

/* Takes fixed text up to the next code, and resolves %% and \t within the format's own copy. */
static struct span take_literal(struct logformat *format, struct span *rest)
{
    if (!rest->length)
        return (struct span){0};
    char *out = format->text + (rest->data - format->text);
    size_t length = 0;
    while (rest->length && (*rest->data != '%' || span_starts(*rest, SPAN("%%")))) {
        bool is_tab = span_starts(*rest, SPAN("\\t"));
        char byte = (char)(is_tab ? '\t' : *rest->data);
        *rest = scan_skip(*rest, is_tab || byte == '%' ? 2 : 1);
        out[length++] = byte;
    }
    return (struct span){out, length};
}

static bool take_items(struct logformat *format, struct span rest, struct error *error)
{
    format->before = take_literal(format, &rest);
    while (take_any(&rest, "%")) {
        if (format->count == LOGFORMAT_MOST_ITEMS)
            return FAIL(error, "it has more than %d codes", LOGFORMAT_MOST_ITEMS);
        struct item *item = &format->items[format->count++];
        if (!take_code(&rest, item, error))
            return false;
        item->after = take_literal(format, &rest);
        if (format->has[item->role])
            item->role = ROLE_NONE;
        format->has[item->role] = true;
    }
    return true;
}

static bool check(const struct logformat *format, struct error *error)
{
    const bool *has = format->has;
    const char *missing = !has[ROLE_STAMP] && !has[ROLE_DATE] && !has[ROLE_START]
                              ? "time (%ts, %tS, %tl or %tg)"
                          : !has[ROLE_URL] && !has[ROLE_PATH]          ? "URL (%ru or %rp)"
                          : !has[ROLE_BYTES] && !has[ROLE_TOTAL_BYTES] ? "size (%<st)"
                                                                       : NULL;
    return !missing || FAIL(error, "it has no %s", missing);
}

struct logformat *logformat_new(const char *text, struct error *error)
{
    struct logformat *format = alloc_zeroed(1, sizeof *format);
    format->text = alloc_string(text);
    struct span rest = span_trim(span_of(format->text));
    struct span words = rest;
    if (span_equal(span_next_word(&words), SPAN("logformat")) && span_next_word(&words).length)
        rest = span_trim(words);
    if (take_items(format, rest, error) && check(format, error))
        return format;
    error_set(error, "cannot use the logformat: %s", error->text);
    logformat_free(format);
    return NULL;
}

void logformat_free(struct logformat *format)
{
    if (!format)
        return;
    for (size_t i = 0; i < format->count; i++)
        free(format->items[i].date_format);
    free(format->text);
    free(format);
}
