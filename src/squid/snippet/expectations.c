#include "squid/snippet/expectations.h"

#include "wire/feed.h"

static void write_rule(struct buffer *out, const char *word, const char *reply,
                       const char *negation)
{
    buffer_printf(out,
                  "acl inkling_wants_%s req_header " EXPECT_HEADER " %s\n"
                  "acl inkling_got_%s rep_header %s\n"
                  "acl inkling_unexpected all-of inkling_wants_%s %sinkling_got_%s\n",
                  word, word, word, reply, word, negation, word);
}

void snippet_expectations(struct buffer *out)
{
    buffer_printf(out,
                  "\n# A prefetch says what it expects, and a reply that differs is not stored.\n");
    write_rule(out, EXPECT_NO_HTML, "Content-Type -i html", "");
    write_rule(out, EXPECT_CORS, "Access-Control-Allow-Origin .", "!");
    for (int digits = EXPECT_LEAST_DIGITS; digits <= EXPECT_MOST_DIGITS; digits++) {
        struct buffer word = {0};
        struct buffer shorter = {0};
        buffer_printf(&word, EXPECT_DIGITS, digits);
        buffer_printf(&shorter, "Content-Length ^.{1,%d}$", digits - 1);
        write_rule(out, buffer_text(&word), buffer_text(&shorter), "");
        buffer_free(&word);
        buffer_free(&shorter);
    }
    buffer_printf(out, "store_miss deny inkling_port inkling_unexpected\n");
}
