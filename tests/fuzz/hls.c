/* An HLS playlist. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_HLS, "/a/b.m3u8")
