#include "squid/connect/changes.h"

#include "base/alloc.h"
#include "squid/connect/diff.h"
#include "squid/places.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_FILE_BYTES = 64 << 20
};

/* In this order no file ever includes one that is missing. */
enum step {
    STEP_BACK_UP,
    STEP_CREATE,
    STEP_EDIT,
    STEP_REMOVE,
    STEP_COUNT,
};

static bool load(struct change *change, struct error *error)
{
    if (stat(change->path, &change->status) != 0) {
        change->status = (struct stat){.st_mode = 0644, .st_uid = geteuid(), .st_gid = getegid()};
        return errno == ENOENT || FAIL(error, "cannot read %s: %s", change->path, strerror(errno));
    }
    if (!S_ISREG(change->status.st_mode))
        return FAIL(error, "%s is not a regular file", change->path);
    change->existed = true;
    return buffer_add_file(&change->before, change->path, MOST_FILE_BYTES) ||
           FAIL(error, "cannot read %s: %s", change->path, strerror(errno));
}

static void change_free(struct change *change)
{
    buffer_free(&change->before);
    buffer_free(&change->after);
    free(change->path);
    free(change);
}

struct change *changes_open(struct changes *changes, const char *path, struct error *error)
{
    struct change **link = &changes->first;
    for (; *link; link = &(*link)->next)
        if (strcmp((*link)->path, path) == 0)
            return *link;
    struct change *change = alloc_zeroed(1, sizeof *change);
    change->path = alloc_string(path);
    if (!load(change, error)) {
        change_free(change);
        return NULL;
    }
    if (change->existed)
        change_set(change, buffer_span(&change->before));
    return *link = change;
}

void changes_free(struct changes *changes)
{
    while (changes->first) {
        struct change *next = changes->first->next;
        change_free(changes->first);
        changes->first = next;
    }
}

void change_set(struct change *change, struct span text)
{
    struct buffer after = {0};
    buffer_add(&after, text);
    buffer_free(&change->after);
    change->after = after;
    change->exists = true;
}

void change_remove(struct change *change)
{
    buffer_free(&change->after);
    change->exists = false;
}

bool change_differs(const struct change *change)
{
    return change->existed != change->exists ||
           !span_equal(buffer_span(&change->before), buffer_span(&change->after));
}

bool changes_differ(const struct changes *changes)
{
    const struct change *change = changes->first;
    while (change && !change_differs(change))
        change = change->next;
    return change != NULL;
}

static const struct buffer *text_after(const void *context, const char *path)
{
    const struct changes *changes = context;
    for (const struct change *change = changes->first; change; change = change->next)
        if (strcmp(change->path, path) == 0)
            return &change->after;
    return NULL;
}

bool changes_read_conf(const struct changes *changes, struct squid_conf *conf, const char *path,
                       struct error *error)
{
    squid_conf_free(conf);
    return squid_conf_read_from(conf, path, text_after, changes, error);
}

void changes_show(const struct changes *changes, struct buffer *diff)
{
    for (const struct change *change = changes->first; change; change = change->next) {
        if (change->is_backup || !change_differs(change))
            continue;
        buffer_printf(diff, "--- %s\n+++ %s\n", change->existed ? change->path : "/dev/null",
                      change->exists ? change->path : "/dev/null");
        diff_write(diff, buffer_span(&change->before), buffer_span(&change->after));
    }
}

/* These set errno on failure. Only root can give a file away, and others need not. */
static bool copy_access(int descriptor, const struct stat *like)
{
    return (fchown(descriptor, like->st_uid, like->st_gid) == 0 || errno == EPERM ||
            errno == EINVAL) &&
           fchmod(descriptor, like->st_mode & 0666) == 0;
}

static bool fill(int descriptor, struct span text)
{
    /* A full disk shows here, while the old text is still whole. */
    errno = text.length ? posix_fallocate(descriptor, 0, (off_t)text.length) : 0;
    if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)
        return false;
    for (struct span rest = text; rest.length;) {
        ssize_t count = write(descriptor, rest.data, rest.length);
        if (count < 0)
            return false;
        rest = span_after(rest, (size_t)count);
    }
    return ftruncate(descriptor, (off_t)text.length) == 0 && fsync(descriptor) == 0;
}

static bool close_after(int descriptor, bool done)
{
    int failure = errno;
    close(descriptor);
    errno = failure;
    return done;
}

/* A file is rewritten in place. So it keeps its links, owner, ACL and label, and may be a mount of
 * its own, as in a container. The backup is on disk by then. */
static bool put(struct change *change, bool present, bool wanted, const struct buffer *text)
{
    if (!wanted) {
        change->is_made = unlink(change->path) == 0;
        return change->is_made;
    }
    int descriptor =
        open(change->path, O_WRONLY | O_CLOEXEC | (present ? 0 : O_CREAT | O_EXCL), 0600);
    if (descriptor < 0)
        return false;
    change->is_made = true;
    return close_after(descriptor, (present || copy_access(descriptor, &change->status)) &&
                                       fill(descriptor, buffer_span(text)));
}

/* Squid reloads as its own user, who must get in whatever our umask is. */
static bool make_folder(struct change *change)
{
    char *folder = span_copy(places_folder(change->path));
    change->made_folder = *folder && mkdir(folder, 0700) == 0;
    bool present = change->made_folder ? chmod(folder, 0755) == 0 : !*folder || errno == EEXIST;
    free(folder);
    return present;
}

static enum step step_of(const struct change *change)
{
    if (!change->exists)
        return STEP_REMOVE;
    return change->is_backup ? STEP_BACK_UP : change->existed ? STEP_EDIT : STEP_CREATE;
}

static bool is_as_read(const struct change *change, struct error *error)
{
    struct change now = {.path = change->path};
    bool same = load(&now, error) &&
                ((now.existed == change->existed &&
                  span_equal(buffer_span(&now.before), buffer_span(&change->before))) ||
                 FAIL(error, "%s has changed meanwhile: run the command again", change->path));
    buffer_free(&now.before);
    return same;
}

bool changes_make(struct changes *changes, struct error *error)
{
    for (const struct change *change = changes->first; change; change = change->next)
        if (!is_as_read(change, error))
            return false;
    for (enum step step = 0; step < STEP_COUNT; step++)
        for (struct change *change = changes->first; change; change = change->next)
            if (change_differs(change) && step_of(change) == step &&
                !((change->existed || make_folder(change)) &&
                  put(change, change->existed, change->exists, &change->after)))
                return FAIL(error, "cannot write %s: %s%s", change->path, strerror(errno),
                            errno == EACCES ? " (try sudo)" : "");
    return true;
}

bool changes_undo(struct changes *changes, struct error *error)
{
    bool whole = true;
    for (enum step step = STEP_COUNT; step-- > 0;) {
        for (struct change *change = changes->first; change; change = change->next) {
            /* After a failure the backups are all that is left. */
            if (step_of(change) != step || (step == STEP_BACK_UP && !whole))
                continue;
            if (change->is_made && !put(change, change->exists, change->existed, &change->before))
                whole = FAIL(error, "cannot put back %s: %s", change->path, strerror(errno));
            change->is_made = false;
        }
    }
    for (const struct change *change = changes->first; change; change = change->next) {
        char *folder = span_copy(places_folder(change->path));
        if (change->made_folder)
            rmdir(folder);
        free(folder);
    }
    return whole;
}
