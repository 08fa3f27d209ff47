/* An operator's logformat on the first line, and a log in that format after it. */
#include "wire/log/logformat.h"
#include "log_check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span text = {(const char *)data, size};
    struct error error = {""};
    char *definition = span_copy(span_cut(&text, '\n'));
    struct logformat *format = logformat_new(definition, &error);
    free(definition);
    assert(format || error.text[0]);
    if (format) {
        check_log(format, text);
        logformat_free(format);
    }
    return 0;
}
