/* An InRelease file. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_APT_RELEASE, "/debian/dists/stable/InRelease")
