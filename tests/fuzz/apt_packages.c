/* A Packages file, in any compression. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_APT_PACKAGES, "/debian/flat/Packages")
