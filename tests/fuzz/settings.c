/* A settings file, from its bytes to a reload. */
#include "base/text_file.h"
#include "config/settings_file.h"
#include "fuzz.h"

/* Reading the same text again changes nothing that needs a restart. */
static void check_reload(struct settings *settings, struct span text)
{
    struct settings fresh;
    struct error error;
    struct buffer ignored = {0};
    settings_init(&fresh);
    bool valid = settings_read_text(&fresh, text, "file", &error);
    settings_reload(settings, &fresh, &ignored);
    assert(valid && !ignored.length);
    buffer_free(&ignored);
    settings_free(&fresh);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct settings settings;
    struct error error = {""};
    struct buffer text = {0};
    settings_init(&settings);
    if (!text_decode((struct span){(const char *)data, size}, &text, &error))
        assert(error.text[0]);
    else if (!settings_read_text(&settings, buffer_span(&text), "file", &error))
        assert(span_starts(span_of(error.text), SPAN("file:")));
    else if (settings_check(&settings, &error))
        check_reload(&settings, buffer_span(&text));
    else
        assert(error.text[0]);
    buffer_free(&text);
    settings_free(&settings);
    return 0;
}
