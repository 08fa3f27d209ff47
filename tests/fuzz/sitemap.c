/* A sitemap, or an index of sitemaps, plain or compressed. */
#include "document.h"

FUZZ_DOCUMENT(DOCUMENT_SITEMAP, "/sitemap.xml")
