#include "base/buffer.h"

#include "base/alloc.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_clear(struct buffer *buffer)
{
    buffer->length = 0;
    if (buffer->data)
        buffer->data[0] = '\0';
}

static char *extend(struct buffer *buffer, size_t count)
{
    size_t start = buffer->length;
    buffer->length += count;
    if (!buffer->data || buffer->length >= buffer->capacity)
        buffer->data = alloc_grow(buffer->data, &buffer->capacity, buffer->length + 1, 1);
    buffer->data[buffer->length] = '\0';
    return buffer->data + start;
}

void buffer_add(struct buffer *buffer, struct span text)
{
    if (text.length)
        memcpy(extend(buffer, text.length), text.data, text.length);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (length <= 0)
        return;
    char *room = extend(buffer, (size_t)length);
    va_start(arguments, format);
    vsnprintf(room, (size_t)length + 1, format, arguments);
    va_end(arguments);
}

void buffer_add_printable(struct buffer *buffer, struct span text)
{
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte >= ' ' && byte < 0x7f)
            *extend(buffer, 1) = (char)byte;
        else
            buffer_printf(buffer, "\\x%02x", byte);
    }
}

void buffer_drop(struct buffer *buffer, size_t count)
{
    if (count >= buffer->length) {
        buffer_clear(buffer);
    } else if (count) {
        buffer->length -= count;
        memmove(buffer->data, buffer->data + count, buffer->length + 1);
    }
}

bool buffer_add_file(struct buffer *buffer, const char *path, size_t limit)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    char block[8192];
    size_t total = 0;
    while (total <= limit && !feof(file) && !ferror(file)) {
        size_t count = fread(block, 1, sizeof block, file);
        buffer_add(buffer, (struct span){block, count});
        total += count;
    }
    int fault = ferror(file) ? errno : total > limit ? EFBIG : 0;
    fclose(file);
    errno = fault;
    return fault == 0;
}
