#include "engine/source/numbering.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <inttypes.h>

enum {
    MOST_DIGITS = 18 /* so that a few steps ahead cannot wrap */
};

static bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

size_t numbering_find(struct span url, struct numbering found[MOST_NUMBERINGS])
{
    size_t at = strlen("https://");
    while (at < url.length && url.data[at] != '/' && url.data[at] != '?')
        at++;
    size_t count = 0;
    while (at < url.length) {
        if (!is_digit(url.data[at])) {
            at += url.data[at] == '%' ? strlen("%20") : 1;
            continue;
        }
        size_t start = at;
        uint64_t number = 0;
        for (; at < url.length && is_digit(url.data[at]); at++)
            number = number * 10 + (uint64_t)(url.data[at] - '0');
        if (at - start <= MOST_DIGITS)
            found[count++ % MOST_NUMBERINGS] = (struct numbering){
                span_first(url, start), span_after(url, at), number, (int)(at - start)};
    }
    return MIN_OF(count, MOST_NUMBERINGS);
}

uint64_t numbering_key(const struct numbering *numbering, uint64_t seed)
{
    return hash_span(numbering->after, hash_span(numbering->before, seed));
}

struct span numbering_spell(const struct numbering *numbering, uint64_t number, struct buffer *out)
{
    buffer_clear(out);
    buffer_add(out, numbering->before);
    buffer_printf(out, "%0*" PRIu64, numbering->digits, number);
    buffer_add(out, numbering->after);
    return buffer_span(out);
}
