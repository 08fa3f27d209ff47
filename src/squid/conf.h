/* Reads squid.conf and the files that it includes into one list of directives, in the order in
 * which Squid meets them. squid_conf_free() releases all that the struct points to. */
#ifndef INKLING_SQUID_CONF_H
#define INKLING_SQUID_CONF_H

#include "base/buffer.h"
#include "base/error.h"

#define SNIPPET_NAME "inkling.conf"

/* Squid can read no regular expression while this is on. */
#define QUOTED_VALUES(state) "configuration_includes_quoted_values " state "\n"

/* For `printf(PLACE "...", PLACE_ARGS(directive))`. */
#define PLACE "%s:%u: "
#define PLACE_ARGS(directive) (directive)->file, (directive)->line

struct directive {
    char **words; /* the name, then its parameters; quotes are kept */
    size_t count;
    char *file;
    unsigned line;    /* where it begins */
    bool per_process; /* under an `if` that holds for some of Squid's processes only */
    bool early;       /* Squid reads it before the snippet */
    bool quoted;      /* configuration_includes_quoted_values is on where it stands */
};

/* A file or folder that the configuration came from, as it was just before it was read. */
struct conf_origin {
    char *path;
    uint64_t stamp;
};

/* Our own snippet is not read, so the list is the same before and after it is installed. */
struct squid_conf {
    struct directive *directives; /* `include` lines too, each before what it brings in */
    size_t count;
    size_t capacity;
    const struct directive **sorted; /* by name, first parameter and place */
    struct conf_origin *origins;
    size_t origin_count;
    size_t origin_capacity;
    char *path;
    char *snippet_path;     /* where an include picks up the snippet, or would; NULL if none */
    size_t snippet_include; /* the index of that include */
    bool snippet_alone;     /* it matches no other file */
    bool snippet_quoted;    /* configuration_includes_quoted_values is on there */
};

/* Supplies the bytes of a file in place of those on disk, or returns NULL. */
typedef const struct buffer *squid_conf_source(const void *context, const char *path);

/* These fill a zeroed struct, which needs freeing after a failure too. Relative includes start
 * at the folder of `path`. */
bool squid_conf_read(struct squid_conf *conf, const char *path, struct error *error);
bool squid_conf_read_text(struct squid_conf *conf, struct span text, const char *path,
                          struct error *error);
bool squid_conf_read_from(struct squid_conf *conf, const char *path, squid_conf_source *source,
                          const void *context, struct error *error);
void squid_conf_free(struct squid_conf *conf);

/* Whether any origin has been written, replaced or removed since. It serves after a failure too. */
bool squid_conf_has_changed(const struct squid_conf *conf);
void squid_conf_note_origin(struct squid_conf *conf, struct span path);

/* These hash words alone, so comments, spacing and line numbers make no difference. */
uint64_t squid_conf_hash(const struct squid_conf *conf);
uint64_t directive_hash(const struct directive *directive, size_t first, uint64_t seed);

/* The next directive of this name after `previous` (NULL: the first one), or NULL. Those that were
 * written under an older name go by the present one. */
const struct directive *squid_conf_next(const struct squid_conf *conf, const char *name,
                                        const struct directive *previous);

/* The same, among those whose first parameter is `subject`, in any case. */
const struct directive *squid_conf_next_for(const struct squid_conf *conf, const char *name,
                                            const char *subject, const struct directive *previous);

/* The last directive of this name, which is the one that counts for a single value, or NULL. */
const struct directive *squid_conf_last(const struct squid_conf *conf, const char *name);

#define FOR_DIRECTIVES(each, conf, name)                                                           \
    for (const struct directive *each = squid_conf_next(conf, name, NULL); (each);                 \
         (each) = squid_conf_next(conf, name, each))

#define FOR_DIRECTIVES_OF(each, conf, name, subject)                                               \
    for (const struct directive *each = squid_conf_next_for(conf, name, subject, NULL); (each);    \
         (each) = squid_conf_next_for(conf, name, subject, each))

/* A word by its index, or "" past the end. */
static inline const char *directive_word(const struct directive *directive, size_t index)
{
    return index < directive->count ? directive->words[index] : "";
}

static inline bool directive_says(const struct directive *directive, size_t index, const char *word)
{
    return span_equal_nocase(span_of(directive_word(directive, index)), span_of(word));
}

/* Whether any parameter is this word, in any case. */
bool directive_has(const struct directive *directive, const char *word);

/* Whether an on|off directive is there and says on. */
bool directive_is_on(const struct directive *directive);

/* For the reader: the first once the list is whole, the second for a line that it leaves out. */
void squid_conf_sort(struct squid_conf *conf);
void directive_free(struct directive *directive);

#endif
