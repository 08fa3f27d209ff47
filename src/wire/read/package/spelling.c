#include "wire/read/package/spelling.h"

#include "base/url.h"

#include <ctype.h>
#include <stdlib.h>

static const char habit_bytes[] = "+~^"; /* in the order of enum url_habit */

struct span cut_last(struct span *rest, char separator)
{
    size_t start = rest->length;
    while (start && rest->data[start - 1] != separator)
        start--;
    struct span last = span_after(*rest, start);
    rest->length = start ? start - 1 : 0;
    return last;
}

bool cut_ending(struct span *text, struct span ending)
{
    if (text->length < ending.length ||
        !span_equal(span_after(*text, text->length - ending.length), ending))
        return false;
    text->length -= ending.length;
    return true;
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

struct span url_unescape(struct span text, char *room, size_t size)
{
    size_t length = 0;
    for (bool escaped; text.length && length < size;)
        room[length++] = take_byte(&text, &escaped);
    return (struct span){room, text.length ? 0 : length};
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

static void spell_path(unsigned habits, struct span path, struct buffer *out)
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

bool url_spell(struct span root, struct span path, unsigned url_habits, struct buffer *out)
{
    for (struct span rest = path; rest.length;) {
        struct span segment = span_cut(&rest, '/');
        if (!segment.length || span_equal(segment, SPAN("..")))
            return false;
    }
    struct url url;
    buffer_clear(out);
    buffer_add(out, root);
    spell_path(url_habits, span_first(path, REPOSITORY_URL_MOST_BYTES), out);
    return root.length && path.length && out->length < REPOSITORY_URL_MOST_BYTES &&
           url_parse(buffer_span(out), &url);
}

struct span url_before(struct span url, struct span folder)
{
    struct url parts;
    if (!url.length || !memmem(url.data, url.length, folder.data, folder.length) ||
        !url_parse(url, &parts))
        return (struct span){0};
    for (size_t end = url.length; end-- > parts.origin.length;)
        if (span_starts(span_after(url, end), folder))
            return span_first(url, end + 1);
    return (struct span){0};
}
