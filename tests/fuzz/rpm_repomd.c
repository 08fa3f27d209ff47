/* A repomd.xml. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_RPM_REPOMD, "/os/repodata/repomd.xml")
