#include "wire/read/dash_text.h"

#include "base/calendar.h"
#include "base/url.h"

#include <inttypes.h>
#include <math.h>

enum {
    MOST_DIGITS = 20,
    DAY_S = 24 * 3600,
};

static bool skip(struct span *rest, char byte)
{
    bool found = rest->length && rest->data[0] == byte;
    *rest = span_after(*rest, found);
    return found;
}

static struct span cut_digits(struct span *rest)
{
    size_t length = 0;
    while (length < rest->length && rest->data[length] >= '0' && rest->data[length] <= '9')
        length++;
    struct span digits = span_first(*rest, length);
    *rest = span_after(*rest, length);
    return digits;
}

/* NAN if no number comes next. */
static double cut_decimal(struct span *rest)
{
    uint64_t whole;
    uint64_t fraction = 0;
    if (!span_to_number(cut_digits(rest), &whole))
        return NAN;
    struct span digits = skip(rest, '.') ? span_first(cut_digits(rest), 9) : (struct span){0};
    span_to_number(digits, &fraction);
    return (double)whole + (double)fraction / pow(10, (double)digits.length);
}

static double cut_unit_s(struct span *rest, bool in_time)
{
    if (in_time)
        return skip(rest, 'H') ? 3600 : skip(rest, 'M') ? 60 : skip(rest, 'S') ? 1 : NAN;
    return skip(rest, 'Y')   ? 365.0 * DAY_S
           : skip(rest, 'M') ? 30.0 * DAY_S
           : skip(rest, 'D') ? DAY_S
                             : NAN;
}

double dash_duration_s(struct span text)
{
    double seconds = skip(&text, 'P') && text.length ? 0 : NAN;
    for (bool in_time = false; text.length && !isnan(seconds);) {
        in_time |= skip(&text, 'T');
        double count = cut_decimal(&text);
        seconds += count * cut_unit_s(&text, in_time);
    }
    return seconds;
}

/* A number up to `most`, and then the separator. */
static bool cut_field(struct span *rest, char separator, uint64_t most, uint64_t *value)
{
    return span_to_number(cut_digits(rest), value) && *value <= most && skip(rest, separator);
}

static double zone_s(struct span text)
{
    if (!text.length || span_equal(text, SPAN("Z")))
        return 0;
    double sign = skip(&text, '+') ? 1 : skip(&text, '-') ? -1 : NAN;
    uint64_t hours;
    return cut_field(&text, ':', 14, &hours)
               ? sign * ((double)hours * 3600 + cut_decimal(&text) * 60)
               : NAN;
}

double dash_date_s(struct span text)
{
    uint64_t year;
    uint64_t month;
    uint64_t day;
    uint64_t hour;
    uint64_t minute;
    if (!cut_field(&text, '-', 9999, &year) || !cut_field(&text, '-', 12, &month) ||
        !cut_field(&text, 'T', 31, &day) || !cut_field(&text, ':', 24, &hour) ||
        !cut_field(&text, ':', 59, &minute))
        return NAN;
    double seconds = (double)(hour * 3600 + minute * 60) + cut_decimal(&text);
    return (double)calendar_day_start((unsigned)year, (unsigned)month, (unsigned)day) + seconds -
           zone_s(text);
}

/* `format` is what follows the "%" in "$Number%05d$". */
static bool spell_number(uint64_t number, struct span format, struct buffer *out)
{
    uint64_t width = 1;
    span_to_number(cut_digits(&format), &width);
    if (width > MOST_DIGITS || (format.length && !span_equal(format, SPAN("d"))))
        return false;
    buffer_printf(out, "%0*" PRIu64, (int)width, number);
    return true;
}

static bool spell_identifier(struct span format, const struct dash_values *values,
                             struct buffer *out)
{
    struct span name = span_cut(&format, '%');
    if (span_equal(name, SPAN("Number")))
        return spell_number(values->number, format, out);
    if (span_equal(name, SPAN("Time")))
        return spell_number(values->time, format, out);
    if (span_equal(name, SPAN("Bandwidth")))
        return spell_number(values->bandwidth, format, out);
    if (name.length && !span_equal(name, SPAN("RepresentationID")))
        return false;
    buffer_add(out, name.length ? values->id : SPAN("$"));
    return true;
}

bool dash_spell(struct span template, const struct dash_values *values, struct buffer *out)
{
    buffer_clear(out);
    while (template.length && out->length <= URL_MOST_BYTES) {
        buffer_add(out, span_cut(&template, '$'));
        if (template.length && !spell_identifier(span_cut(&template, '$'), values, out))
            return false;
    }
    return out->length && out->length <= URL_MOST_BYTES;
}
