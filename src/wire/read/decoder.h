/* Undoes a body's Content-Encoding, and then an index's own compression, within bounds. */
#ifndef INKLING_WIRE_READ_DECODER_H
#define INKLING_WIRE_READ_DECODER_H

#include "wire/read/document.h"

struct decoder;

/* The body must outlive the decoder. */
struct decoder *decoder_new(const struct body *body, uint64_t most_bytes, bool is_index);
void decoder_free(struct decoder *decoder);

/* Gives the next bytes, which last until the next call; an empty span at the end or on failure. */
enum read_result decoder_next(struct decoder *decoder, struct span *bytes);

#endif
