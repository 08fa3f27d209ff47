/* A style sheet. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_CSS, "/a/b.css")
