#include "squid/snippet/copies.h"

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
        buffer_printf(out, "%sinkling_yours%td", sign, acl - conf->directives);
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
}

static void write_copy(struct buffer *out, const struct squid_conf *conf, const char *name)
{
    struct buffer start = {0};
    buffer_add(&start, SPAN("\nacl "));
    add_name(&start, conf, name);
    buffer_add(&start, SPAN(" "));
    bool is_due = acl_definition(conf, name) && !strstr(buffer_text(out), buffer_text(&start));
    bool has_parts = acl_has_type(conf, name, "all-of any-of");
    FOR_DIRECTIVES_OF (acl, conf, "acl", name) {
        if (!is_due)
            break;
        struct buffer line = {0};
        buffer_printf(&line, "%s%s", buffer_text(&start) + 1, directive_word(acl, 2));
        for (size_t i = 3; has_parts && i < acl->count; i++)
            snippet_copy_term(out, &line, conf, acl->words[i]);
        if (!has_parts)
            write_values(&line, acl);
        buffer_printf(out, acl->quoted ? QUOTED_VALUES("on") "%s\n" QUOTED_VALUES("off") : "%s\n",
                      buffer_text(&line));
        buffer_free(&line);
    }
    buffer_free(&start);
}

void snippet_copy_term(struct buffer *out, struct buffer *rule, const struct squid_conf *conf,
                       const char *term)
{
    write_copy(out, conf, acl_name(term));
    buffer_add(rule, SPAN(" "));
    add_name(rule, conf, term);
}
