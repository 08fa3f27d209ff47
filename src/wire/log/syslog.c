#include "wire/log/syslog.h"

#include "base/calendar.h"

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
static bool skip_to_tag(struct span *rest)
{
    for (unsigned count = 0; count < 7; count++) {
        struct span word = scan_word(rest);
        if (word.length >= 2 && word.data[word.length - 1] == ':')
            return true;
    }
    return false;
}

size_t syslog_prefix_length(struct span text)
{
    struct span rest = text;
    if (span_starts(rest, SPAN("<"))) {
        size_t close = scan_find(rest, '>', '>');
        if (close > 4 || close == rest.length)
            return 0;
        rest = scan_skip(rest, close + 1);
    }
    struct span first = scan_word(&rest);
    if (span_equal(first, SPAN("1"))
            ? !skip_structured(&rest)
            : !((calendar_month(first) || is_iso_date(first)) && skip_to_tag(&rest)))
        return 0;
    while (rest.length && scan_is_blank(*rest.data))
        rest = scan_skip(rest, 1);
    if (span_starts(rest, SPAN("\xef\xbb\xbf")))
        rest = scan_skip(rest, 3);
    return text.length - rest.length;
}
