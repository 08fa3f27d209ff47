#include "squid/survey/headers.h"

#include "base/alloc.h"
#include "wire/feed.h"

#define LIST "reply_header_access"

/* Besides the feed's, the daemon reads these in the replies to its own asks. */
static const char *const asks_headers[] = {"X-Cache", "Cache-Status", "Content-Encoding"};

/* Moves past the next %#{NAME}<h in a logformat, and gives its name and what precedes it. */
static bool next_header(const char **format, struct span *before, char name[static 32])
{
    for (const char *at = *format; (at = strstr(at, "%#{")); at++) {
        const char *end = strchr(at, '}');
        if (!end || strncmp(end, "}<h", 3) != 0 ||
            !span_copy_to((struct span){at + 3, (size_t)(end - at - 3)}, name, 32))
            continue;
        *before = (struct span){*format, (size_t)(at - *format)};
        *format = end + 3;
        return true;
    }
    return false;
}

/* The first rule of the list that may hide this header, or NULL. */
static const struct directive *filter_of(const struct squid_conf *conf, const char *name)
{
    const struct directive *rule = squid_conf_next_for(conf, LIST, name, NULL);
    if (!rule)
        rule = squid_conf_next_for(conf, LIST, "All", NULL);
    bool passes = !rule || (directive_says(rule, 2, "allow") && acl_matches_all(rule, 3));
    return passes ? NULL : rule;
}

static bool is_ours(const struct directive *rule)
{
    return acl_is_ours(directive_word(rule, 3));
}

/* Squid goes through a list once for each header, and deletes as it goes. The notes are taken in
 * the first round only: later they would miss a header's first line, and an ACL on a header that
 * has just been deleted makes Squid abort. Interim replies pass through the list too. */
static void write_notes(struct buffer *out, const struct squid_conf *conf,
                        const struct directive *filter)
{
    const char *list = directive_word(filter, 1);
    struct buffer notes = {0};
    struct span before;
    char name[32];
    for (const char *format = feed_logformat; next_header(&format, &before, name);)
        if (filter_of(conf, name) == filter)
            buffer_printf(&notes,
                          "acl inkling_has_%s rep_header %s .\n"
                          "acl inkling_note_%s annotate_transaction inkling_%s=\"%%'{%s}<h\"\n"
                          "%s %s deny inkling_has_due_%s inkling_has_%s inkling_note_%s !all\n",
                          name, name, name, name, name, LIST, list, list, name, name);
    if (notes.length)
        buffer_printf(out,
                      "acl inkling_has_request has request\n"
                      "acl inkling_has_final_%s http_status 200-999\n"
                      "acl inkling_has_done_%s note inkling_done_%s yes\n"
                      "acl inkling_note_done_%s annotate_transaction inkling_done_%s=yes\n"
                      "acl inkling_has_due_%s all-of inkling_has_request inkling_has_final_%s "
                      "!inkling_has_done_%s\n"
                      "%s" LIST " %s deny inkling_has_due_%s inkling_note_done_%s !all\n",
                      list, list, list, list, list, list, list, list, buffer_text(&notes), list,
                      list, list);
    buffer_free(&notes);
}

/* Appends nothing if the list that begins with `filter` hides no header that we read. */
static void write_list(struct buffer *out, const struct squid_conf *conf,
                       const struct directive *filter)
{
    size_t start = out->length;
    write_notes(out, conf, filter);
    bool hides = out->length > start;
    for (size_t i = 0; i < COUNT_OF(asks_headers); i++)
        hides |= filter_of(conf, asks_headers[i]) == filter;
    if (hides)
        buffer_printf(out, LIST " %s allow inkling_port\n", directive_word(filter, 1));
}

void headers_write_rules(struct buffer *out, const struct squid_conf *conf)
{
    FOR_DIRECTIVES (filter, conf, LIST)
        if (!filter->early && !is_ours(filter))
            write_list(out, conf, filter);
}

void headers_write_format(struct buffer *out, const struct squid_conf *conf)
{
    const char *format = feed_logformat;
    struct span before;
    char name[32];
    while (next_header(&format, &before, name)) {
        const struct directive *filter = filter_of(conf, name);
        buffer_add(out, before);
        if (filter && (!filter->early || is_ours(filter)))
            buffer_printf(out, "%%#{inkling_%s}note", name);
        else
            buffer_printf(out, "%%#{%s}<h", name);
    }
    buffer_add(out, span_of(format));
}

void survey_headers(struct survey *survey)
{
    const struct squid_conf *conf = survey->conf;
    FOR_DIRECTIVES (filter, conf, LIST) {
        struct buffer rules = {0};
        if (filter->early && !is_ours(filter))
            write_list(&rules, conf, filter);
        bool hides_vary = rules.length && filter_of(conf, "Vary") == filter;
        survey->holds_back |= hides_vary;
        if (rules.length)
            finding_set_remedy(
                survey_add(survey, hides_vary ? FINDING_FAULT : FINDING_WARNING, "headers", filter,
                           NULL,
                           "this " LIST " rule comes before the snippet, so the feed shows headers "
                           "only after it. %s",
                           hides_vary ? "Without Vary a personal page looks shared, so the snippet "
                                        "denies every prefetch."
                                      : "inkling will misjudge what Squid keeps and fetches."),
                "%s", buffer_text(&rules));
        buffer_free(&rules);
    }
}
