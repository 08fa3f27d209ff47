#include "cli/url_list.h"

#include "base/text_file.h"
#include "cli/https_hits.h"
#include "wire/typed/typed_list.h"
#include "wire/typed/typed_url.h"

#include <errno.h>
#include <stdio.h>

enum {
    SHOWN_MOST_BYTES = 100,
    INPUT_MOST_BYTES = 64 << 20,
};

struct gathering {
    struct url_list *list;
    const char *source;
};

static void note_fault(const struct gathering *gathering, const struct typed_entry *entry)
{
    struct buffer out = {0};
    buffer_add_printable(&out, span_of(gathering->source));
    if (entry->line)
        buffer_printf(&out, ":%zu", entry->line);
    buffer_printf(&out, ": %s", entry->fault);
    /* It may hold a password. */
    if (!span_has(entry->text, '@')) {
        buffer_add(&out, SPAN(": "));
        buffer_add_printable(&out, span_first(entry->text, SHOWN_MOST_BYTES));
    }
    fprintf(stderr, "inkling: %s\n", buffer_text(&out));
    json_array_append_new(gathering->list->faults, json_string(buffer_text(&out)));
    buffer_free(&out);
}

static void take(void *context, const struct typed_entry *entry)
{
    struct gathering *gathering = context;
    struct url_list *list = gathering->list;
    if (entry->fault) {
        note_fault(gathering, entry);
        return;
    }
    json_t *url = json_stringn(entry->url.data, entry->url.length);
    const char *key = json_string_value(url);
    if (!json_object_get(list->entries, key)) {
        json_array_append(list->urls, url);
        json_object_set(list->entries, key, url);
    }
    if (entry->size || entry->hash.length) {
        json_t *described = json_pack("{sO sI}", "url", url, "size", (json_int_t)entry->size);
        if (entry->hash.length)
            json_object_set_new(described, "hash",
                                json_stringn(entry->hash.data, entry->hash.length));
        json_object_set_new(list->entries, key, described);
    }
    json_decref(url);
}

/* Opening /dev/stdin would fail on a pipe that belongs to another user, as under sudo -u. */
static bool read_input(struct buffer *text, struct error *error)
{
    struct buffer bytes = {0};
    char block[4096];
    while (bytes.length <= INPUT_MOST_BYTES && !feof(stdin) && !ferror(stdin))
        buffer_add(&bytes, (struct span){block, fread(block, 1, sizeof block, stdin)});
    bool valid = (!ferror(stdin) || FAIL(error, "%s", strerror(errno))) &&
                 (bytes.length <= INPUT_MOST_BYTES || FAIL(error, "it is larger than 64 MB")) &&
                 text_decode(buffer_span(&bytes), text, error);
    buffer_free(&bytes);
    return valid || FAIL(error, "cannot read standard input: %s", error->text);
}

static bool read_file(struct gathering *gathering, const char *path, bool assumes_http,
                      struct error *error)
{
    bool piped = strcmp(path, "-") == 0;
    struct buffer text = {0};
    bool readable = piped ? read_input(&text, error) : text_file_read(path, &text, error);
    if (readable && span_starts(buffer_span(&text), SPAN("PK\3\4")))
        readable = FAIL(error, "%s is a spreadsheet's own file: save it as CSV", path);
    struct typed_list typed = {.is_table = span_ends_nocase(span_of(path), SPAN(".csv")) ||
                                           span_ends_nocase(span_of(path), SPAN(".tsv")),
                               .assumes_http = assumes_http,
                               .take = take,
                               .context = gathering};
    gathering->source = piped ? "standard input" : path;
    if (readable)
        typed_list_read(&typed, buffer_span(&text));
    buffer_free(&text);
    return readable;
}

bool url_list_gather(struct url_list *list, const struct invocation *invocation, bool assumes_http,
                     struct error *error)
{
    *list = (struct url_list){json_array(), json_object(), json_array()};
    struct gathering gathering = {.list = list, .source = "command line"};
    struct buffer url = {0};
    for (size_t i = 0; i < invocation->operand_count; i++) {
        struct typed_entry entry = {.text = span_of(invocation->operands[i])};
        entry.fault = typed_url_spell(entry.text, assumes_http, &url);
        entry.url = buffer_span(&url);
        take(&gathering, &entry);
    }
    buffer_free(&url);
    for (size_t i = 0; i < invocation->option_count; i++)
        if (strcmp(invocation->options[i].option->name, "file") == 0 &&
            !read_file(&gathering, invocation->options[i].value, assumes_http, error))
            return false;
    return json_array_size(list->urls) ||
           FAIL(error, "there is no URL to %s", invocation->command->name);
}

void url_list_mark_tunnelled(struct url_list *list, const struct settings *settings)
{
    struct https_hits *hits = NULL;
    for (size_t i = 0; i < json_array_size(list->urls); i++) {
        const char *url = json_string_value(json_array_get(list->urls, i));
        const char *reason;
        if (!span_starts(span_of(url), SPAN("https:")))
            continue;
        hits = hits ? hits : https_hits_new(settings);
        if (https_hits_judge(hits, url, &reason) == HTTPS_TUNNELLED)
            json_object_set_new(list->entries, url,
                                json_pack("{ss sb}", "url", url, "tunnelled", true));
    }
    https_hits_free(hits);
}

void url_list_free(struct url_list *list)
{
    json_decref(list->urls);
    json_decref(list->entries);
    json_decref(list->faults);
}

json_t *url_list_entries(const struct url_list *list, size_t first, size_t most)
{
    json_t *entries = json_array();
    for (size_t i = first; i < json_array_size(list->urls) && i - first < most; i++)
        json_array_append(
            entries,
            json_object_get(list->entries, json_string_value(json_array_get(list->urls, i))));
    return entries;
}
