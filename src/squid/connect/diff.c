#include "squid/connect/diff.h"

#include "base/alloc.h"

#include <stdlib.h>

enum {
    CONTEXT = 3,
    MOST_SKIPPED = 2000, /* lines searched for the next common one */
};

struct side {
    struct span *lines; /* with their endings */
    size_t count;
    size_t at;
};

static struct side side_of(struct span text)
{
    struct side side = {.lines = alloc_zeroed(1, sizeof *side.lines)};
    for (size_t capacity = 1; text.length;) {
        struct span whole = text;
        size_t length = span_cut(&text, '\n').length;
        side.lines = alloc_grow(side.lines, &capacity, side.count + 1, sizeof *side.lines);
        side.lines[side.count++] = span_first(whole, length + 1);
    }
    return side;
}

static bool agree(const struct side *left, size_t removed, const struct side *right, size_t added)
{
    return left->at + removed < left->count && right->at + added < right->count &&
           span_equal(left->lines[left->at + removed], right->lines[right->at + added]);
}

static size_t count_common(const struct side *left, const struct side *right)
{
    size_t count = 0;
    while (agree(left, count, right, count))
        count++;
    return count;
}

static void take_lines(struct buffer *out, char sign, struct side *side, size_t count)
{
    for (; count; count--) {
        struct span line = side->lines[side->at++];
        buffer_printf(out, "%c%.*s%s", sign, SPAN_ARGS(line),
                      span_has(line, '\n') ? "" : "\n\\ No newline at end of file\n");
    }
}

/* Up to the nearest line that both have. A blank one would tie unrelated parts together. */
static void take_difference(struct buffer *out, struct side *left, struct side *right)
{
    for (size_t distance = 1; distance <= MOST_SKIPPED; distance++) {
        for (size_t removed = 0; removed <= distance; removed++) {
            if (!agree(left, removed, right, distance - removed) ||
                (removed && removed < distance &&
                 !span_trim(left->lines[left->at + removed]).length))
                continue;
            take_lines(out, '-', left, removed);
            take_lines(out, '+', right, distance - removed);
            return;
        }
    }
    take_lines(out, '-', left, left->count - left->at);
    take_lines(out, '+', right, right->count - right->at);
}

static bool is_over(const struct side *left, const struct side *right, size_t common)
{
    return left->at + common == left->count && right->at + common == right->count;
}

/* Both sides stand at the hunk's leading context. */
static void write_hunk(struct buffer *out, struct side *left, struct side *right)
{
    size_t left_start = left->at;
    size_t right_start = right->at;
    struct buffer body = {0};
    for (bool last = false; !last;) {
        size_t common = count_common(left, right);
        last = body.length && (common > 2 * CONTEXT || is_over(left, right, common));
        common = last ? MIN_OF(common, CONTEXT) : common;
        take_lines(&body, ' ', left, common);
        right->at += common;
        if (!last)
            take_difference(&body, left, right);
    }
    buffer_printf(out, "@@ -%zu,%zu +%zu,%zu @@\n%s", left_start + (left->at > left_start),
                  left->at - left_start, right_start + (right->at > right_start),
                  right->at - right_start, buffer_text(&body));
    buffer_free(&body);
}

void diff_write(struct buffer *out, struct span before, struct span after)
{
    struct side left = side_of(before);
    struct side right = side_of(after);
    for (size_t common; !is_over(&left, &right, common = count_common(&left, &right));) {
        size_t passed = common - MIN_OF(common, CONTEXT);
        left.at += passed;
        right.at += passed;
        write_hunk(out, &left, &right);
    }
    free(left.lines);
    free(right.lines);
}
