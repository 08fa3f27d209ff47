/* A DASH manifest. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_DASH, "/a/b.mpd")
