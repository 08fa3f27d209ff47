#include "replay/log/walk.h"

#include "base/buffer.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    MOST_DEPTH = 8 /* of folders and archives within each other */
};

struct walk {
    log_visitor *visit;
    void *context;
    struct error *error;
};

static bool fail_at(const struct walk *walk, const char *name)
{
    return FAIL(walk->error, "cannot read %s: %s", name, walk->error->text);
}

static bool may_descend(const struct walk *walk, const char *name, unsigned depth)
{
    if (depth < MOST_DEPTH)
        return true;
    error_set(walk->error, "it lies within more than %d folders and archives", MOST_DEPTH);
    return fail_at(walk, name);
}

static bool walk_source(const struct walk *walk, struct source *source, const char *name,
                        unsigned depth)
{
    if (!source_is_archive(source))
        return walk->visit(walk->context, source, name, depth > 0, walk->error) ||
               fail_at(walk, name);
    bool good = may_descend(walk, name, depth);
    for (bool more = true; good && more;) {
        struct source *member;
        const char *member_name;
        good = source_next_member(source, &member, &member_name, walk->error);
        struct buffer path = {0};
        buffer_printf(&path, "%s%s", name, member_name ? "/" : "");
        buffer_add_printable(&path, span_of(member_name));
        more = member;
        if (!good)
            fail_at(walk, buffer_text(&path));
        /* macOS adds a "._NAME" of attributes for each file. */
        else if (member && !strstr(buffer_text(&path) + strlen(name), "/._"))
            good = walk_source(walk, member, buffer_text(&path), depth + 1);
        source_close(member);
        buffer_free(&path);
    }
    return good;
}

static bool walk_path(const struct walk *walk, const char *path, unsigned depth);

static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

static bool walk_folder(const struct walk *walk, const char *folder, unsigned depth)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, is_visible, alphasort);
    if (count < 0) {
        error_set(walk->error, "%s", strerror(errno));
        return fail_at(walk, folder);
    }
    bool good = may_descend(walk, folder, depth);
    for (int i = 0; i < count; i++) {
        struct buffer path = {0};
        struct stat status;
        buffer_printf(&path, "%s%s%s", folder,
                      span_ends_nocase(span_of(folder), SPAN("/")) ? "" : "/", entries[i]->d_name);
        /* A pipe would block, and a link to a folder may lead in a circle. */
        if (good && ((stat(path.data, &status) == 0 && S_ISREG(status.st_mode)) ||
                     (lstat(path.data, &status) == 0 && S_ISDIR(status.st_mode))))
            good = walk_path(walk, path.data, depth + 1);
        buffer_free(&path);
        free(entries[i]);
    }
    free(entries);
    return good;
}

static bool walk_path(const struct walk *walk, const char *path, unsigned depth)
{
    struct stat status;
    bool is_input = strcmp(path, "-") == 0;
    if (!is_input && stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return walk_folder(walk, path, depth);
    const char *name = is_input ? "standard input" : path;
    struct source *source = source_open(path, walk->error);
    bool good = source ? walk_source(walk, source, name, depth) : fail_at(walk, name);
    source_close(source);
    return good;
}

bool walk_logs(const char *path, log_visitor *visit, void *context, struct error *error)
{
    return walk_path(&(struct walk){visit, context, error}, path, 0);
}
