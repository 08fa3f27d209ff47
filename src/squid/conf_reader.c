#include "squid/conf.h"

#include "base/alloc.h"
#include "base/text_file.h"
#include "squid/places.h"

#include <errno.h>
#include <fnmatch.h>
#include <glob.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_DEPTH = 16, /* of includes, as in Squid, and of conditionals */
    MOST_FILES = 10000,
};

enum branch {
    BRANCH_TAKEN,
    BRANCH_SKIPPED,
    BRANCH_PER_PROCESS,
};

/* How well an include suits the snippet. */
enum hook_rank {
    HOOK_NONE,
    HOOK_ANY_FOLDER,
    HOOK_CONF_D,
    HOOK_TAKEN, /* it names the snippet, or finds one */
};

struct reader {
    struct squid_conf *conf;
    struct error *error;
    squid_conf_source *source;
    const void *context;
    enum hook_rank rank; /* of the include at conf->snippet_include */
    size_t early_count;  /* of directives before the snippet */
    bool quoted;
    unsigned depth;
    unsigned files;
    bool per_process; /* of the include being followed */
};

/* Conditionals do not cross files. */
struct conditionals {
    enum branch branches[MOST_DEPTH];
    unsigned lines[MOST_DEPTH];
    size_t count;
};

static bool read_text(struct reader *reader, struct span text, const char *path);

/* A quote counts only where it opens a word and is closed: regular expressions hold stray ones. */
static size_t word_length(struct span text)
{
    size_t end = 0;
    if (text.data[0] == '"') {
        for (end = 1; end < text.length && text.data[end] != '"'; end++)
            end += text.data[end] == '\\';
        if (end >= text.length)
            end = 0;
    }
    while (end < text.length && text.data[end] != ' ' && text.data[end] != '\t')
        end++;
    return end;
}

static void split_words(struct directive *directive, struct span text)
{
    size_t capacity = 0;
    for (text = span_trim(text); text.length && text.data[0] != '#'; text = span_trim(text)) {
        size_t length = word_length(text);
        directive->words =
            alloc_grow(directive->words, &capacity, directive->count + 1, sizeof(char *));
        directive->words[directive->count++] = span_copy(span_first(text, length));
        text = span_after(text, length);
    }
}

/* Joins continued lines, passing over blank lines and comments among them as Squid does. Returns
 * the number of the first. */
static unsigned next_line(struct span *rest, unsigned *lines_read, struct buffer *joined)
{
    unsigned first = 0;
    buffer_clear(joined);
    while (rest->length) {
        struct span whole = span_cut(rest, '\n');
        struct span line = span_trim(whole);
        ++*lines_read;
        if (!line.length || line.data[0] == '#')
            continue;
        if (!first)
            first = *lines_read;
        bool continued = whole.data[whole.length - 1] == '\\';
        buffer_add(joined, span_first(line, line.length - continued));
        if (!continued)
            break;
    }
    return first;
}

/* As Squid reads one: it may have a sign, or be octal or hexadecimal. */
static bool read_integer(struct span text, long *value)
{
    char digits[64];
    char *end;
    if (!span_copy_to(text, digits, sizeof digits))
        return false;
    *value = strtol(digits, &end, 0);
    return end != digits && !*end;
}

static bool judge_condition(const struct directive *line, enum branch *branch, struct error *error)
{
    struct buffer text = {0};
    for (size_t i = 1; i < line->count; i++)
        buffer_add(&text, span_of(line->words[i]));
    struct span right = buffer_span(&text);
    struct span left = span_cut(&right, '=');
    long numbers[2];
    bool valid = true;
    if (strstr(buffer_text(&text), "${"))
        *branch = BRANCH_PER_PROCESS;
    else if (span_equal(buffer_span(&text), SPAN("true")))
        *branch = BRANCH_TAKEN;
    else if (span_equal(buffer_span(&text), SPAN("false")))
        *branch = BRANCH_SKIPPED;
    else if (read_integer(left, &numbers[0]) && read_integer(right, &numbers[1]))
        *branch = numbers[0] == numbers[1] ? BRANCH_TAKEN : BRANCH_SKIPPED;
    else
        valid = FAIL(error, PLACE "expected true, false or NUMBER = NUMBER after 'if'",
                     PLACE_ARGS(line));
    buffer_free(&text);
    return valid;
}

static bool follow_conditional(struct conditionals *open, const struct directive *line,
                               struct error *error)
{
    if (directive_says(line, 0, "if")) {
        if (open->count == MOST_DEPTH)
            return FAIL(error, PLACE "'if' is nested too deeply", PLACE_ARGS(line));
        open->lines[open->count] = line->line;
        return judge_condition(line, &open->branches[open->count++], error);
    }
    if (!open->count)
        return FAIL(error, PLACE "'%s' without 'if'", PLACE_ARGS(line), directive_word(line, 0));
    enum branch *branch = &open->branches[open->count - 1];
    if (directive_says(line, 0, "endif"))
        open->count--;
    else if (*branch != BRANCH_PER_PROCESS)
        *branch = *branch == BRANCH_TAKEN ? BRANCH_SKIPPED : BRANCH_TAKEN;
    return true;
}

/* Squid heeds only the innermost condition. */
static bool within(const struct conditionals *open, enum branch branch)
{
    return open->count && open->branches[open->count - 1] == branch;
}

/* A macro that differs between processes becomes a wildcard, so all their files are read. */
static void include_pattern(struct buffer *pattern, struct span word, const char *main_path)
{
    if (word.length > 1 && word.data[0] == '"' && word.data[word.length - 1] == '"')
        word = (struct span){word.data + 1, word.length - 2};
    if (!span_starts(word, SPAN("/")))
        buffer_add(pattern, places_folder(main_path));
    while (word.length) {
        if (span_starts(word, SPAN("${"))) {
            struct span macro = span_cut(&word, '}');
            buffer_add(pattern, span_equal(macro, SPAN("${service_name"))     ? SPAN("squid")
                                : span_equal(macro, SPAN("${process_number")) ? SPAN("[0-9]*")
                                                                              : SPAN("squid-*"));
        } else {
            buffer_add(pattern, span_first(word, 1));
            word = span_after(word, 1);
        }
    }
}

/* The path at which this pattern would pick up the snippet, or NULL. The caller frees it. */
static char *snippet_path(const char *pattern)
{
    struct span folder = places_folder(pattern);
    if (strcspn(pattern, "*?[") < folder.length ||
        fnmatch(pattern + folder.length, SNIPPET_NAME, 0) != 0)
        return NULL;
    struct buffer path = {0};
    buffer_printf(&path, "%.*s" SNIPPET_NAME, SPAN_ARGS(folder));
    return path.data;
}

static enum hook_rank rank_hook(const struct directive *include, const char *pattern,
                                const char *path)
{
    if (strcmp(pattern, path) == 0 || access(path, F_OK) == 0)
        return HOOK_TAKEN;
    if (include->per_process)
        return HOOK_NONE;
    return span_ends_nocase(places_folder(path), SPAN("conf.d/")) ? HOOK_CONF_D : HOOK_ANY_FOLDER;
}

/* The first include of the highest rank gets the snippet. */
static bool offer_hook(struct reader *reader, const char *pattern, const char *path, size_t include)
{
    struct squid_conf *conf = reader->conf;
    enum hook_rank rank = rank_hook(&conf->directives[include], pattern, path);
    if (conf->snippet_path && ((rank == HOOK_TAKEN && reader->rank == HOOK_TAKEN) ||
                               strcmp(path, conf->snippet_path) == 0))
        return FAIL(reader->error,
                    PLACE "this would include " SNIPPET_NAME
                          " a second time, after %s:%u. Keep one of the two.",
                    PLACE_ARGS(&conf->directives[include]),
                    PLACE_ARGS(&conf->directives[conf->snippet_include]));
    if (rank <= reader->rank)
        return true;
    free(conf->snippet_path);
    conf->snippet_path = alloc_string(path);
    conf->snippet_include = include;
    conf->snippet_quoted = reader->quoted;
    reader->rank = rank;
    reader->early_count = conf->count;
    return true;
}

static bool read_file(const struct reader *reader, const char *path, struct buffer *text)
{
    squid_conf_note_origin(reader->conf, span_of(path));
    const struct buffer *bytes = reader->source ? reader->source(reader->context, path) : NULL;
    return bytes ? text_decode(buffer_span(bytes), text, reader->error)
                 : text_file_read(path, text, reader->error);
}

static bool include_file(struct reader *reader, const char *path, size_t include)
{
    const struct directive *line = &reader->conf->directives[include];
    if (reader->depth == MOST_DEPTH || ++reader->files > MOST_FILES)
        return FAIL(reader->error, PLACE "too many includes; does a file include itself?",
                    PLACE_ARGS(line));
    /* Squid opens a folder like a file, and finds no line in it. */
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return true;
    struct buffer text = {0};
    bool read = read_file(reader, path, &text);
    if (read) {
        bool outer = reader->per_process;
        reader->per_process = line->per_process;
        reader->depth++;
        read = read_text(reader, buffer_span(&text), path);
        reader->depth--;
        reader->per_process = outer;
    } else {
        error_set(reader->error, PLACE "%s", PLACE_ARGS(line), reader->error->text);
    }
    buffer_free(&text);
    return read;
}

/* A folder that is missing matches nothing, but one that cannot be listed may hide rules. */
static int hides_files(const char *folder, int failure)
{
    (void)folder;
    return failure != ENOENT;
}

/* A file that comes or goes changes the folder above the first wildcard. */
static void note_folder(struct squid_conf *conf, const char *pattern)
{
    struct span plain = {pattern, strcspn(pattern, "*?[")};
    if (!pattern[plain.length])
        return;
    while (plain.length && plain.data[plain.length - 1] != '/')
        plain.length--;
    squid_conf_note_origin(conf, plain.length ? plain : SPAN("."));
}

/* Reads the files in order of name, with the snippet in its place whether it exists or not. */
static bool include_matches(struct reader *reader, const char *pattern, size_t include)
{
    note_folder(reader->conf, pattern);
    glob_t found = {0};
    int status = glob(pattern, GLOB_NOMAGIC, hides_files, &found);
    char *snippet = snippet_path(pattern);
    bool pending = snippet != NULL;
    bool read = status == 0 || status == GLOB_NOMATCH ||
                FAIL(reader->error, PLACE "cannot list the folder of %s",
                     PLACE_ARGS(&reader->conf->directives[include]), pattern);
    for (size_t i = 0; read && i < found.gl_pathc; i++) {
        int order = snippet ? strcmp(found.gl_pathv[i], snippet) : -1;
        if (pending && order >= 0) {
            read = offer_hook(reader, pattern, snippet, include);
            pending = false;
        }
        if (read && order != 0)
            read = include_file(reader, found.gl_pathv[i], include);
    }
    if (read && pending)
        read = offer_hook(reader, pattern, snippet, include);
    struct squid_conf *conf = reader->conf;
    if (snippet && conf->snippet_path && strcmp(snippet, conf->snippet_path) == 0)
        conf->snippet_alone =
            !found.gl_pathc || (found.gl_pathc == 1 && strcmp(found.gl_pathv[0], snippet) == 0);
    free(snippet);
    globfree(&found);
    return read;
}

static void use_present_name(struct directive *line)
{
    static const char *const names[][2] = {
        {"ascii_port", "http_port"},
        {"cache_access_log", "access_log"},
        {"http_access2", "adapted_http_access"},
        {"icap_send_client_ip", "adaptation_send_client_ip"},
        {"no_cache", "cache"},
        {"redirect_program", "url_rewrite_program"},
        {"redirector_access", "url_rewrite_access"},
        {"storeurl_rewrite_program", "store_id_program"},
        {"tcp_outgoing_ds", "tcp_outgoing_tos"},
        {"tcp_outgoing_dscp", "tcp_outgoing_tos"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (directive_says(line, 0, names[i][0])) {
            free(line->words[0]);
            line->words[0] = alloc_string(names[i][1]);
        }
    }
}

/* Takes over what `line` points to. */
static bool add_directive(struct reader *reader, struct directive line)
{
    struct squid_conf *conf = reader->conf;
    size_t index = conf->count++;
    conf->directives = alloc_grow(conf->directives, &conf->capacity, conf->count, sizeof line);
    use_present_name(&line);
    if (directive_says(&line, 0, "configuration_includes_quoted_values"))
        reader->quoted = directive_is_on(&line);
    conf->directives[index] = line;
    if (!directive_says(&line, 0, "include"))
        return true;
    bool read = true;
    for (size_t i = 1; read && i < line.count; i++) {
        struct buffer pattern = {0};
        include_pattern(&pattern, span_of(line.words[i]), conf->path);
        read = include_matches(reader, buffer_text(&pattern), index);
        buffer_free(&pattern);
    }
    return read;
}

static bool read_text(struct reader *reader, struct span text, const char *path)
{
    struct conditionals open = {0};
    struct buffer joined = {0};
    unsigned lines_read = 0;
    bool read = true;
    while (read && text.length) {
        struct directive line = {
            .file = alloc_string(path),
            .line = next_line(&text, &lines_read, &joined),
            .per_process = reader->per_process || within(&open, BRANCH_PER_PROCESS),
            .quoted = reader->quoted,
        };
        split_words(&line, buffer_span(&joined));
        if (directive_says(&line, 0, "if") || directive_says(&line, 0, "else") ||
            directive_says(&line, 0, "endif")) {
            read = follow_conditional(&open, &line, reader->error);
        } else if (line.count && !within(&open, BRANCH_SKIPPED)) {
            read = add_directive(reader, line);
            continue;
        }
        directive_free(&line);
    }
    buffer_free(&joined);
    if (read && open.count)
        return FAIL(reader->error, PLACE "'if' without 'endif'", path, open.lines[open.count - 1]);
    return read;
}

static bool read_main(struct reader *reader, struct span text, const char *path)
{
    reader->conf->path = alloc_string(path);
    bool read = read_text(reader, text, path);
    for (size_t i = 0; i < reader->early_count; i++)
        reader->conf->directives[i].early = true;
    squid_conf_sort(reader->conf);
    return read;
}

bool squid_conf_read_text(struct squid_conf *conf, struct span text, const char *path,
                          struct error *error)
{
    return read_main(&(struct reader){.conf = conf, .error = error}, text, path);
}

bool squid_conf_read_from(struct squid_conf *conf, const char *path, squid_conf_source *source,
                          const void *context, struct error *error)
{
    struct reader reader = {.conf = conf, .error = error, .source = source, .context = context};
    struct buffer text = {0};
    bool read = read_file(&reader, path, &text) && read_main(&reader, buffer_span(&text), path);
    buffer_free(&text);
    return read;
}

bool squid_conf_read(struct squid_conf *conf, const char *path, struct error *error)
{
    return squid_conf_read_from(conf, path, NULL, NULL, error);
}
