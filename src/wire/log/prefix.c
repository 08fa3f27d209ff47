#include "wire/log/prefix.h"

#include "base/calendar.h"

enum {
    MOST_PREFIXES = 4
};

static bool is_iso_date(struct span word)
{
    uint64_t year;
    return word.length >= 10 && word.data[4] == '-' && word.data[7] == '-' &&
           (word.length == 10 || word.data[10] == 'T') && scan_digits(word.data, 4, &year);
}

/* RFC 5424, after the version: time, host, program, process, kind, and "-" or "[data]...". */
static bool skip_structured(struct span *rest)
{
    if (!is_iso_date(scan_word(rest)))
        return false;
    for (unsigned field = 0; field < 4; field++)
        scan_word(rest);
    struct span word = scan_word(rest);
    if (span_starts(word, SPAN("[")))
        while (word.length && word.data[word.length - 1] != ']')
            word = scan_word(rest);
    return word.length;
}

/* RFC 3164 and its kin, after the first word: more of the date, a host, and "program[1]:". */
static bool skip_to_tag(struct span *text)
{
    struct span rest = *text;
    for (unsigned count = 0; count < 7; count++) {
        struct span word = scan_word(&rest);
        if (span_starts(word, SPAN("{")) || span_ends_nocase(word, SPAN("::")))
            break;
        if (word.length >= 2 && word.data[word.length - 1] == ':') {
            *text = rest;
            return true;
        }
    }
    return false;
}

/* The "stdout F" that Kubernetes' runtimes put after the time. */
static bool skip_stream(struct span *text)
{
    struct span rest = *text;
    struct span stream = scan_word(&rest);
    if (!span_equal(stream, SPAN("stdout")) && !span_equal(stream, SPAN("stderr")))
        return false;
    scan_word(&rest);
    *text = rest;
    return true;
}

static bool skip_prefix(struct span *rest)
{
    if (span_starts(*rest, SPAN("<"))) {
        size_t close = scan_find(*rest, '>', '>');
        if (close > 4 || close == rest->length)
            return false;
        *rest = scan_skip(*rest, close + 1);
    }
    struct span first = scan_word(rest);
    if (span_equal(first, SPAN("1")))
        return skip_structured(rest);
    /* Docker's --timestamps puts the time alone. */
    if (is_iso_date(first))
        return skip_stream(rest) || skip_to_tag(rest) || first.length > 10;
    if (first.length == 3 && calendar_month(first))
        return skip_to_tag(rest);
    /* Those of kubectl --prefix, and of Compose. */
    return span_starts(first, SPAN("[pod/")) || span_equal(scan_word(rest), SPAN("|"));
}

size_t prefix_length(struct span text)
{
    struct span line = text;
    struct span rest = text;
    for (unsigned count = 0; count < MOST_PREFIXES && skip_prefix(&rest); count++) {
        while (rest.length && scan_is_blank(*rest.data))
            rest = scan_skip(rest, 1);
        if (span_starts(rest, SPAN("\xef\xbb\xbf")))
            rest = scan_skip(rest, 3);
        line = rest;
    }
    return text.length - line.length;
}
