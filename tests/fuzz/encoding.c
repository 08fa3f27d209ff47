/* A body in the Content-Encoding that its first byte picks. */
#include "document.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const encodings[] = {"gzip", "br", "zstd"};
    if (size)
        check_document((struct body){.kind = DOCUMENT_CSS,
                                     .url = SPAN("http://example.org/a.css"),
                                     .encoding = span_of(encodings[data[0] % COUNT_OF(encodings)])},
                       data + 1, size - 1);
    return 0;
}
