#include "base/units.h"

#include "base/alloc.h"

#include <math.h>
#include <stdio.h>

#define KIB 1024.0

/* Each kind in rising order. The first name is the one printed, unless `shown` is false. */
static const struct unit {
    enum unit_kind kind;
    bool shown;
    double factor;
    const char *names;
} units[] = {
    {UNIT_SIZE, true, 1, "B byte bytes"},
    {UNIT_SIZE, true, KIB, "KB K KiB"},
    {UNIT_SIZE, true, KIB *KIB, "MB M MiB"},
    {UNIT_SIZE, true, KIB *KIB *KIB, "GB G GiB"},
    {UNIT_SIZE, true, KIB *KIB *KIB *KIB, "TB T TiB"},
    {UNIT_DURATION, true, 1, "ms msec millisecond milliseconds"},
    {UNIT_DURATION, true, 1e3, "s sec secs second seconds"},
    {UNIT_DURATION, true, 60e3, "m min mins minute minutes"},
    {UNIT_DURATION, true, 3600e3, "h hr hrs hour hours"},
    {UNIT_DURATION, true, 86400e3, "d day days"},
    {UNIT_DURATION, false, 604800e3, "w week weeks"},
    {UNIT_SHARE, true, 0.01, "% percent"},
    {UNIT_RATE, true, 1.0 / 8, "bit bit/s bps"},
    {UNIT_RATE, true, 1e3 / 8, "kbit kbit/s kbps"},
    {UNIT_RATE, true, 1e6 / 8, "Mbit Mbit/s Mbps"},
    {UNIT_RATE, true, 1e9 / 8, "Gbit Gbit/s Gbps"},
    {UNIT_RATE, false, 1, "B/s"},
    {UNIT_RATE, false, KIB, "KB/s KiB/s"},
    {UNIT_RATE, false, KIB *KIB, "MB/s MiB/s"},
    {UNIT_RATE, false, KIB *KIB *KIB, "GB/s GiB/s"},
};

/* Reads digits with at most one point, whatever the locale, and leaves the rest in `text`. */
static bool cut_number(struct span *text, double *value)
{
    double number = 0;
    double divisor = 1;
    size_t digits = 0;
    bool fraction = false;
    for (; text->length; *text = span_after(*text, 1)) {
        char byte = text->data[0];
        if (byte == '.' && !fraction) {
            fraction = true;
            continue;
        }
        if (byte < '0' || byte > '9')
            break;
        number = number * 10 + (byte - '0');
        divisor *= fraction ? 10 : 1;
        digits++;
    }
    *value = number / divisor;
    return digits > 0 && digits <= 24;
}

bool units_parse(enum unit_kind kind, struct span text, double *value)
{
    text = span_trim(text);
    if (!cut_number(&text, value))
        return false;
    text = span_trim(text);
    if (!text.length)
        return kind == UNIT_NUMBER || kind == UNIT_SIZE || *value == 0 ||
               (kind == UNIT_SHARE && *value <= 1);

    /* "Mb/s" is bits to anyone who writes it, and differs from "MB/s" by case alone. */
    char bits[] = "?bit";
    if (kind == UNIT_RATE && text.length == 4 && span_equal(span_after(text, 1), SPAN("b/s"))) {
        bits[0] = text.data[0];
        text = span_of(bits);
    }
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i].kind == kind && span_has_word_nocase(span_of(units[i].names), text)) {
            *value = kind == UNIT_SHARE ? *value / 100 : *value * units[i].factor;
            return true;
        }
    }
    return false;
}

const char *units_example(enum unit_kind kind)
{
    static const char *const examples[] = {
        [UNIT_NUMBER] = "a number",
        [UNIT_SIZE] = "a size such as 10MB",
        [UNIT_DURATION] = "a time such as 30s, 5m or 1h",
        [UNIT_SHARE] = "a share such as 10%",
        [UNIT_RATE] = "a rate such as 100Mbit",
    };
    return examples[kind];
}

struct units_text units_format(enum unit_kind kind, double value)
{
    const struct unit *best = NULL;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (units[i].kind == kind && units[i].shown && (!best || value >= units[i].factor))
            best = &units[i];
    struct span names = span_of(best ? best->names : "");
    struct span name = span_next_word(&names);
    value /= best ? best->factor : 1;

    struct units_text out;
    if (value >= 100)
        snprintf(out.text, sizeof out.text, "%.0f%.*s", value, SPAN_ARGS(name));
    else
        snprintf(out.text, sizeof out.text, "%.3g%.*s", value, SPAN_ARGS(name));
    return out;
}

static struct units_text number_words(double value)
{
    char digits[24];
    int count = snprintf(digits, sizeof digits, "%.0f", fmin(fabs(value), 1e20));
    struct units_text out = {"-"};
    char *end = out.text + (value <= -0.5);
    for (int i = 0; i < count; i++) {
        if (i && (count - i) % 3 == 0)
            *end++ = ',';
        *end++ = digits[i];
    }
    *end = '\0';
    return out;
}

/* The largest unit that fits, and what is left in the next. */
static struct units_text duration_words(double ms)
{
    static const struct {
        double ms;
        const char *name;
    } steps[] = {{86400e3, "day"}, {3600e3, "hour"}, {60e3, "minute"}, {1e3, "second"}};
    struct units_text out;
    size_t at = 0;
    while (at < COUNT_OF(steps) && ms < steps[at].ms)
        at++;
    if (at == COUNT_OF(steps)) {
        snprintf(out.text, sizeof out.text, ms == 0 ? "%.0f seconds" : "%.0f ms", ms);
        return out;
    }
    unsigned large = (unsigned)fmin(ms / steps[at].ms, 1e9);
    unsigned small =
        at + 1 < COUNT_OF(steps) ? (unsigned)(fmod(ms, steps[at].ms) / steps[at + 1].ms) : 0;
    int length = snprintf(out.text, sizeof out.text, "%u %s%s", large, steps[at].name,
                          large == 1 ? "" : "s");
    if (small)
        snprintf(out.text + length, sizeof out.text - (size_t)length, " %u %s%s", small,
                 steps[at + 1].name, small == 1 ? "" : "s");
    return out;
}

struct units_text units_words(enum unit_kind kind, double value)
{
    if (kind == UNIT_NUMBER)
        return number_words(value);
    if (kind == UNIT_DURATION)
        return duration_words(value);
    struct units_text out;
    if (kind == UNIT_SHARE) {
        snprintf(out.text, sizeof out.text, "%.1f%%", 100 * value);
        return out;
    }
    struct units_text tight = units_format(kind, value);
    int digits = (int)strspn(tight.text, "-0123456789.");
    const char *unit = tight.text + digits;
    if (strcmp(unit, "B") == 0)
        unit = strcmp(tight.text, "1B") == 0 ? "byte" : "bytes";
    snprintf(out.text, sizeof out.text, "%.*s %.8s%s", digits, tight.text, unit,
             kind == UNIT_RATE ? "/s" : "");
    return out;
}
