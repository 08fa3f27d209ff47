/* The text of squid.conf, and the survey of what it means for the snippet. */
#include "base/text_file.h"
#include "fuzz.h"
#include "squid/snippet/snippet.h"

/* An include would read whatever file the fuzzer names. A backslash can part the word. */
static bool may_include(struct span text)
{
    const char *wanted = "include";
    for (size_t i = 0; i < text.length && *wanted; i++)
        wanted += (text.data[i] | 0x20) == *wanted;
    return !*wanted && (span_has(text, '\\') || span_contains_nocase(text, SPAN("include")));
}

static void check_survey(const struct squid_conf *conf)
{
    for (size_t i = 0; i < conf->count; i++)
        assert(conf->directives[i].count && conf->directives[i].line);
    struct settings settings;
    struct survey survey = {0};
    settings_init(&settings);
    bool clear = survey_take(&survey, &settings, conf);
    if (clear) {
        struct buffer snippet = {0};
        snippet_write(&snippet, &survey);
        buffer_free(&snippet);
    }
    survey_free(&survey);
    settings_free(&settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct squid_conf conf = {0};
    struct error error = {""};
    struct buffer text = {0};
    if (text_decode((struct span){(const char *)data, size}, &text, &error) &&
        !may_include(buffer_span(&text))) {
        buffer_add(&text, SPAN("\n\ninclude /none/" SNIPPET_NAME));
        if (squid_conf_read_text(&conf, buffer_span(&text), "squid.conf", &error))
            check_survey(&conf);
        else
            assert(error.text[0]);
    }
    squid_conf_free(&conf);
    buffer_free(&text);
    return 0;
}
