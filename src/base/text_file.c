#include "base/text_file.h"

#include <errno.h>
#include <iconv.h>

enum {
    FILE_MOST_BYTES = 64 << 20
};

const char *text_encoding(struct span start, size_t *mark_length)
{
    bool little = span_starts(start, SPAN("\xff\xfe"));
    bool big = span_starts(start, SPAN("\xfe\xff"));
    *mark_length = little || big ? 2 : span_starts(start, SPAN("\xef\xbb\xbf")) ? 3 : 0;
    if (!*mark_length && start.length >= 4) {
        const char *at = start.data;
        little = at[0] && !at[1] && at[2] && !at[3];
        big = !at[0] && at[1] && !at[2] && at[3];
    }
    return little ? "UTF-16LE" : big ? "UTF-16BE" : NULL;
}

static bool convert(const char *encoding, struct span bytes, struct buffer *text)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return false;
    char *in = (char *)bytes.data;
    bool valid = true;
    while (valid && bytes.length) {
        char block[4096];
        char *out = block;
        size_t room = sizeof block;
        valid = iconv(converter, &in, &bytes.length, &out, &room) != (size_t)-1 || errno == E2BIG;
        buffer_add(text, (struct span){block, sizeof block - room});
    }
    iconv_close(converter);
    return valid;
}

static void add_lines(struct buffer *text, struct span rest)
{
    while (span_has(rest, '\r')) {
        buffer_add(text, span_cut(&rest, '\r'));
        if (!span_starts(rest, SPAN("\n")))
            buffer_add(text, SPAN("\n"));
    }
    buffer_add(text, rest);
}

bool text_decode(struct span bytes, struct buffer *text, struct error *error)
{
    size_t mark_length;
    const char *encoding = text_encoding(bytes, &mark_length);
    bytes = span_after(bytes, mark_length);
    struct buffer converted = {0};
    bool valid = true;
    if (encoding) {
        valid = convert(encoding, bytes, &converted) || FAIL(error, "it is not valid %s", encoding);
        bytes = buffer_span(&converted);
    }
    valid = valid && (!span_has(bytes, '\0') || FAIL(error, "it holds a NUL byte, so is not text"));
    if (valid)
        add_lines(text, bytes);
    buffer_free(&converted);
    return valid;
}

bool text_file_read(const char *path, struct buffer *text, struct error *error)
{
    struct buffer bytes = {0};
    bool valid =
        (buffer_add_file(&bytes, path, FILE_MOST_BYTES) || FAIL(error, "%s", strerror(errno))) &&
        text_decode(buffer_span(&bytes), text, error);
    buffer_free(&bytes);
    return valid || FAIL(error, "cannot read %s: %s", path, error->text);
}
