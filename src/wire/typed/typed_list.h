/* Lists of URLs as people have them: one on a line, a spreadsheet's table with other columns beside
 * the URL, or the output of `apt-get --print-uris`. */
#ifndef INKLING_WIRE_TYPED_TYPED_LIST_H
#define INKLING_WIRE_TYPED_TYPED_LIST_H

#include "wire/digest.h"

struct typed_entry {
    size_t line;
    struct span text;  /* as it was written */
    const char *fault; /* NULL if it is a URL */
    struct span url;
    uint64_t size;    /* 0 if the list does not say */
    struct span hash; /* for typed_hash_read(); empty if the list does not say */
};

struct typed_list {
    bool is_table; /* by its name; otherwise the text must show it */
    bool assumes_http;
    void (*take)(void *context, const struct typed_entry *entry); /* the spans last for the call */
    void *context;
};

/* `text` has LF line endings. Blank lines, comments and a table's headings are passed over. */
void typed_list_read(const struct typed_list *list, struct span text);

struct typed_hash {
    enum digest_kind kind;
    uint64_t prefix;
};

/* Reads a hash as apt prints it, such as "SHA256:9f86d0...". */
bool typed_hash_read(struct span text, struct typed_hash *hash);

#endif
