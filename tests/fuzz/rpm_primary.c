/* The primary index of an RPM repository, in any compression. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_RPM_PRIMARY, "/os/repodata/primary.xml.gz")
