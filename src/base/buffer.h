/* Growing text. A zeroed buffer is empty; its owner calls buffer_free(). */
#ifndef INKLING_BASE_BUFFER_H
#define INKLING_BASE_BUFFER_H

#include "base/span.h"

struct buffer {
    char *data; /* NUL-terminated, unless NULL */
    size_t length;
    size_t capacity;
};

void buffer_free(struct buffer *buffer);
void buffer_clear(struct buffer *buffer);
void buffer_add(struct buffer *buffer, struct span text);
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Adds untrusted text with every byte outside printable ASCII as \xNN. */
void buffer_add_printable(struct buffer *buffer, struct span text);

/* Removes the first `count` bytes. */
void buffer_drop(struct buffer *buffer, size_t count);

/* Appends a whole file. False, with errno set, if it cannot be read or passes `limit` bytes. */
bool buffer_add_file(struct buffer *buffer, const char *path, size_t limit);

static inline struct span buffer_span(const struct buffer *buffer)
{
    return (struct span){buffer->data ? buffer->data : "", buffer->length};
}

static inline const char *buffer_text(const struct buffer *buffer)
{
    return buffer->data ? buffer->data : "";
}

#endif
