/* Small text files as people save them: UTF-8 with or without a byte-order mark, or UTF-16, with
 * any line ending. */
#ifndef INKLING_BASE_TEXT_FILE_H
#define INKLING_BASE_TEXT_FILE_H

#include "base/buffer.h"
#include "base/error.h"

/* Looks at the first bytes of a file. Returns iconv's name for UTF-16 text, or NULL for text
 * that can be read byte by byte, and gives the length of the byte-order mark. */
const char *text_encoding(struct span start, size_t *mark_length);

/* Appends the text as UTF-8 with LF line endings. */
bool text_decode(struct span bytes, struct buffer *text, struct error *error);

/* Reads and decodes a file of at most 64 MB. The error names the file. */
bool text_file_read(const char *path, struct buffer *text, struct error *error);

#endif
