/* The checksums by which package indexes name files. Only the first 8 bytes are kept: that finds
 * any accident, and clients check the rest themselves. */
#ifndef INKLING_WIRE_DIGEST_H
#define INKLING_WIRE_DIGEST_H

#include "base/span.h"

enum digest_kind {
    DIGEST_SHA256,
    DIGEST_SHA512,
    DIGEST_SHA1,
    DIGEST_MD5,
};

struct digest;

/* NULL if the system's policy forbids that kind. The functions below take NULL too. */
struct digest *digest_new(enum digest_kind kind);
void digest_free(struct digest *digest);

void digest_add(struct digest *digest, struct span bytes);

/* Big-endian, as the hex digits read; 0 for NULL. Nothing may be added afterwards. */
uint64_t digest_finish(struct digest *digest);

#endif
