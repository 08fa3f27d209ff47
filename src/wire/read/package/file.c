#include "wire/read/package/file.h"

#include "base/hash.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    NAME_MOST_BYTES = 255
};

static const char habit_bytes[] = "+~^"; /* in the order of enum url_habit */

/* Takes what follows the last separator, or everything. */
static struct span cut_last(struct span *rest, char separator)
{
    size_t start = rest->length;
    while (start && rest->data[start - 1] != separator)
        start--;
    struct span last = span_after(*rest, start);
    rest->length = start ? start - 1 : 0;
    return last;
}

bool package_file_from_path(struct span path, struct package_file *file)
{
    struct span name = cut_last(&path, '/');
    struct span ending = cut_last(&name, '.');
    bool is_rpm = span_equal(ending, SPAN("rpm"));
    if (!is_rpm && !span_equal(ending, SPAN("deb")))
        return false;
    struct span architecture = cut_last(&name, is_rpm ? '.' : '_');
    struct span both = name;
    cut_last(&name, is_rpm ? '-' : '_');
    if (is_rpm)
        cut_last(&name, '-');
    struct span version = span_after(both, name.length + 1);
    file->family = is_rpm ? FAMILY_RPM : FAMILY_APT;
    file->key = hash_span(name, hash_span(architecture, file->family));
    return name.length && version.length &&
           span_copy_to(version, file->version, sizeof file->version);
}

/* Takes one byte of a URL, which may be an escape. */
static char take_byte(struct span *rest, bool *escaped)
{
    const char *at = rest->data;
    *escaped = at[0] == '%' && rest->length >= 3 && isxdigit((unsigned char)at[1]) &&
               isxdigit((unsigned char)at[2]);
    *rest = span_after(*rest, *escaped ? 3 : 1);
    return (char)(*escaped ? strtol((char[]){at[1], at[2], '\0'}, NULL, 16) : at[0]);
}

bool package_file_from_url(struct span url, struct package_file *file)
{
    char name[NAME_MOST_BYTES];
    size_t length = 0;
    if (!span_ends_nocase(url, SPAN(".deb")) && !span_ends_nocase(url, SPAN(".rpm")))
        return false;
    struct span rest = cut_last(&url, '/');
    for (bool escaped; rest.length && length < sizeof name;)
        name[length++] = take_byte(&rest, &escaped);
    return !rest.length && package_file_from_path((struct span){name, length}, file);
}

int package_file_compare_keys(const void *one, const void *other)
{
    uint64_t first = ((const struct package_file *)one)->key;
    uint64_t second = ((const struct package_file *)other)->key;
    return (first > second) - (first < second);
}

static bool starts_with_digit(struct span text)
{
    return text.length && isdigit((unsigned char)text.data[0]);
}

/* In rising order: a tilde, the end of the text, letters, all else. */
static int take_rank(struct span *rest)
{
    if (!rest->length || starts_with_digit(*rest))
        return 0;
    unsigned char byte = (unsigned char)rest->data[0];
    *rest = span_after(*rest, 1);
    return byte == '~' ? -1 : isalpha(byte) ? byte : byte + 256;
}

/* Without its leading zeros. */
static struct span take_number(struct span *rest)
{
    while (span_starts(*rest, SPAN("0")))
        *rest = span_after(*rest, 1);
    struct span start = *rest;
    while (starts_with_digit(*rest))
        *rest = span_after(*rest, 1);
    return span_first(start, start.length - rest->length);
}

static int compare_part(struct span one, struct span other)
{
    int order = 0;
    while (!order && (one.length || other.length)) {
        int rank = take_rank(&one);
        order = rank - take_rank(&other);
        if (order || rank)
            continue;
        struct span first = take_number(&one);
        struct span second = take_number(&other);
        order = (first.length > second.length) - (first.length < second.length);
        if (!order && first.length)
            order = memcmp(first.data, second.data, first.length);
    }
    return order;
}

static struct span cut_revision(struct span *version)
{
    return span_has(*version, '-') ? cut_last(version, '-') : (struct span){0};
}

int package_version_compare(struct span one, struct span other)
{
    struct span one_revision = cut_revision(&one);
    struct span other_revision = cut_revision(&other);
    int order = compare_part(one, other);
    return order ? order : compare_part(one_revision, other_revision);
}

unsigned url_habits_usual(enum package_family family)
{
    return ESCAPES_PLUS | (family == FAMILY_APT ? ESCAPES_TILDE : ESCAPES_CARET);
}

/* The habit that decides on this byte, or 0. */
static unsigned habit_for(char byte)
{
    const char *found = byte ? strchr(habit_bytes, byte) : NULL;
    return found ? 1U << (found - habit_bytes) : 0;
}

static unsigned with_habit(unsigned habits, unsigned habit, bool on)
{
    return on ? habits | habit : habits & ~habit;
}

unsigned url_habits_learn(unsigned habits, struct span url)
{
    for (struct span rest = cut_last(&url, '/'); rest.length;) {
        const char *start = rest.data;
        bool escaped;
        unsigned habit = habit_for(take_byte(&rest, &escaped));
        habits = with_habit(habits, habit, escaped);
        if (habit && escaped)
            habits = with_habit(habits, ESCAPES_IN_CAPITALS, isupper((unsigned char)start[2]));
    }
    return habits;
}

void url_habits_spell(unsigned habits, struct span path, struct buffer *out)
{
    for (size_t i = 0; i < path.length; i++) {
        unsigned char byte = (unsigned char)path.data[i];
        if (byte <= ' ' || byte > '~' || span_has(SPAN("%?#\\"), (char)byte) ||
            habits & habit_for((char)byte))
            buffer_printf(out, habits & ESCAPES_IN_CAPITALS ? "%%%02X" : "%%%02x", byte);
        else
            buffer_add(out, (struct span){path.data + i, 1});
    }
}
