/* The module streams of an RPM repository. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_RPM_MODULES, "/os/repodata/modules.yaml.gz")
