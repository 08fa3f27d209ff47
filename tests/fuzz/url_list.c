/* A list of URLs, in any of its forms. What it names is safe in a request line. */
#include "base/url.h"
#include "fuzz.h"
#include "wire/typed/typed_list.h"

static void check_entry(void *context, const struct typed_entry *entry)
{
    (void)context;
    struct url url;
    assert(entry->fault || (url_parse(entry->url, &url) && !span_has(entry->url, '#')));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct typed_list list = {.is_table = size & 1, .assumes_http = size & 2, .take = check_entry};
    typed_list_read(&list, (struct span){(const char *)data, size});
    return 0;
}
