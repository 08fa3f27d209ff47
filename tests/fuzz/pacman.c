/* A pacman database: a tar file, in any compression. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_PACMAN_DATABASE, "/core/os/x86_64/core.db")
