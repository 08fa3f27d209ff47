#include "squid/snippet/copies.h"

#include "base/hash.h"

#include <inttypes.h>

enum {
    MOST_NAME_BYTES = 48,  /* with our prefix, what Squid takes */
    MOST_LINE_BYTES = 400, /* before it is continued: Squid reads 8 KB at a time */
};

static void add_name(struct buffer *out, const struct squid_conf *conf, const char *term)
{
    const struct directive *acl = acl_definition(conf, term);
    const char *sign = term[0] == '!' ? "!" : "";
    if (!acl)
        buffer_add(out, span_of(term));
    else if (strlen(acl->words[1]) <= MOST_NAME_BYTES)
        buffer_printf(out, "%sinkling_your_%s", sign, acl->words[1]);
    else
        buffer_printf(out, "%sinkling_yours%016" PRIx64, sign,
                      hash_span(span_of(acl->words[1]), 0));
}

static void write_values(struct buffer *line, const struct directive *acl)
{
    size_t start = 0;
    for (size_t i = 3; i < acl->count; i++) {
        if (line->length - start > MOST_LINE_BYTES) {
            buffer_add(line, SPAN(" \\\n"));
            start = line->length;
        }
        buffer_printf(line, " %s", acl->words[i]);
    }
    /* Or the next line would continue this one. */
    if (line->data[line->length - 1] == '\\')
        buffer_add(line, SPAN(" "));
}

static void write_copy(struct buffer *out, const struct survey *survey, const char *name)
{
    const struct squid_conf *conf = survey->conf;
    const struct directive *first = acl_definition(conf, name);
    if (!first || survey->copied[first - conf->directives])
        return;
    survey->copied[first - conf->directives] = true;
    bool has_parts = acl_has_type(conf, name, "all-of any-of");
    FOR_DIRECTIVES_OF (acl, conf, "acl", name) {
        struct buffer line = {0};
        buffer_add(&line, SPAN("acl "));
        add_name(&line, conf, name);
        buffer_printf(&line, " %s", directive_word(acl, 2));
        for (size_t i = 3; has_parts && i < acl->count; i++)
            snippet_copy_term(out, &line, survey, acl->words[i]);
        if (!has_parts)
            write_values(&line, acl);
        buffer_printf(out, acl->quoted ? QUOTED_VALUES("on") "%s\n" QUOTED_VALUES("off") : "%s\n",
                      buffer_text(&line));
        buffer_free(&line);
    }
}

void snippet_copy_term(struct buffer *out, struct buffer *rule, const struct survey *survey,
                       const char *term)
{
    write_copy(out, survey, acl_name(term));
    buffer_add(rule, SPAN(" "));
    add_name(rule, survey->conf, term);
}
