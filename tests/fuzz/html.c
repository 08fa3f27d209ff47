/* A page. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_HTML, "/a/b.html")
