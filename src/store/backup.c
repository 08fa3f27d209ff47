#include "store/backup.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/system/directory.h"
#include "store/store.h"

#include <archive.h>
#include <archive_entry.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define STAGED "restore.tar.gz"
#define UNPACKED "restore.new"
#define REPLACED "replaced"

enum {
    BLOCK_BYTES = 64 << 10,
};

struct path {
    char text[PATH_MAX];
};

/* A path that does not fit is empty, which no call accepts. */
static struct path path_in(const char *folder, const char *name)
{
    struct path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", folder, name) >= PATH_MAX)
        path.text[0] = '\0';
    return path;
}

/* By its name within state.dir. The rest is secret, half written, or was set aside. */
static bool is_state(const char *name)
{
    struct span rest = span_of(name);
    struct span top = span_cut(&rest, '/');
    return top.length && name[0] != '.' && !strstr(name, "/..") &&
           !span_starts(top, SPAN("admin.token")) && !span_starts(top, SPAN("restore.")) &&
           !span_equal(top, SPAN(REPLACED)) && !span_equal(top, SPAN("lost+found")) &&
           !strstr(name, ".damaged") && !span_ends_nocase(span_of(name), SPAN(".new"));
}

static const char *trouble_of(struct archive *archive)
{
    const char *text = archive_error_string(archive);
    return archive_errno(archive) == ENOSPC || !text ? strerror(archive_errno(archive)) : text;
}

/* The daemon replaces its files and never rewrites one, so an open file stays whole. */
static bool pack_file(struct archive *archive, int file, const struct stat *status,
                      const char *name, struct error *error)
{
    struct archive_entry *entry = archive_entry_new();
    archive_entry_copy_stat(entry, status);
    archive_entry_set_pathname(entry, name);
    bool packed = archive_write_header(archive, entry) >= ARCHIVE_WARN;
    archive_entry_free(entry);
    char block[BLOCK_BYTES];
    ssize_t count = 0;
    while (packed && (count = read(file, block, sizeof block)) > 0)
        packed = archive_write_data(archive, block, (size_t)count) >= 0;
    if (count < 0)
        return FAIL(error, "cannot read %s: %s", name, strerror(errno));
    return packed || FAIL(error, "%s", trouble_of(archive));
}

/* Takes over `descriptor`. No link is followed, since root reads what the daemon's user wrote. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as a path is long */
static bool pack_folder(struct archive *archive, int descriptor, const char *prefix,
                        struct error *error)
{
    DIR *folder = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!folder) {
        error_set(error, "cannot list %s: %s", prefix, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    bool packed = true;
    for (struct dirent *each; packed && (each = readdir(folder));) {
        struct path path = path_in(prefix, each->d_name);
        const char *name = *prefix ? path.text : each->d_name;
        if (each->d_name[0] == '.' || !is_state(name))
            continue;
        struct stat status;
        int file = openat(descriptor, each->d_name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
        if (file < 0 || fstat(file, &status) != 0)
            packed = errno == ENOENT || errno == ELOOP ||
                     FAIL(error, "cannot read %s: %s", name, strerror(errno));
        else if (S_ISDIR(status.st_mode))
            packed = pack_folder(archive, dup(file), name, error);
        else if (S_ISREG(status.st_mode))
            packed = pack_file(archive, file, &status, name, error);
        if (file >= 0)
            close(file);
    }
    closedir(folder);
    return packed;
}

static bool pack(const char *folder, int output, struct error *error)
{
    if (access(path_in(folder, "model.db").text, R_OK) != 0)
        return FAIL(error, "cannot read model.db in %s (state.dir): %s%s", folder, strerror(errno),
                    errno == EACCES ? " (try sudo)" : "");
    struct archive *archive = archive_write_new();
    archive_write_set_format_pax_restricted(archive);
    archive_write_add_filter_gzip(archive);
    bool packed = archive_write_open_fd(archive, output) == ARCHIVE_OK
                      ? pack_folder(archive, open(folder, O_RDONLY | O_CLOEXEC), "", error)
                      : FAIL(error, "%s", trouble_of(archive));
    if (archive_write_close(archive) != ARCHIVE_OK && packed)
        packed = FAIL(error, "%s", trouble_of(archive));
    archive_write_free(archive);
    return packed;
}

/* A new file beside `path`, which draft_end() puts in its place or removes. */
static int draft_begin(struct buffer *draft, const char *path, struct error *error)
{
    buffer_printf(draft, "%s.XXXXXX.new", path);
    int file = mkostemps(draft->data, strlen(".new"), O_CLOEXEC);
    if (file < 0)
        error_set(error, "cannot write %s: %s%s", path, strerror(errno),
                  errno == EACCES ? " (try sudo)" : "");
    return file;
}

static bool draft_end(struct buffer *draft, int file, bool whole, const char *path,
                      struct error *error)
{
    if (whole && (fsync(file) != 0 || rename(draft->data, path) != 0))
        whole = FAIL(error, "cannot write %s: %s", path, strerror(errno));
    if (file >= 0)
        close(file);
    if (file >= 0 && !whole)
        unlink(draft->data);
    buffer_free(draft);
    return whole;
}

bool backup_write(const char *folder, const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return FAIL(error, "%s is not a regular file", path);
    struct buffer draft = {0};
    int file = draft_begin(&draft, path, error);
    bool packed = file >= 0 &&
                  (pack(folder, file, error) || FAIL(error, "no backup was made: %s", error->text));
    return draft_end(&draft, file, packed, path, error);
}

static bool unpack_file(struct archive *archive, struct path path, struct error *error)
{
    for (char *slash = path.text; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path.text, 0750);
        *slash = '/';
    }
    int file = open(path.text, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0)
        return FAIL(error, "cannot write %s: %s", path.text, strerror(errno));
    bool whole = (archive_read_data_into_fd(archive, file) == ARCHIVE_OK ||
                  FAIL(error, "%s", trouble_of(archive))) &&
                 (fsync(file) == 0 || FAIL(error, "%s", strerror(errno)));
    close(file);
    return whole;
}

/* It makes only regular files, so that no name can lead out of the folder. */
static bool unpack(const char *path, const char *folder, struct error *error)
{
    struct archive *archive = archive_read_new();
    archive_read_support_format_tar(archive);
    archive_read_support_filter_gzip(archive);
    int result = archive_read_open_filename(archive, path, BLOCK_BYTES);
    bool whole = true;
    for (struct archive_entry *entry;
         whole && result >= ARCHIVE_WARN &&
         (result = archive_read_next_header(archive, &entry)) >= ARCHIVE_WARN &&
         result != ARCHIVE_EOF;) {
        const char *name = archive_entry_pathname(entry);
        if (span_starts(span_of(name), SPAN("./")))
            name += strlen("./");
        if (name && archive_entry_filetype(entry) == AE_IFREG && is_state(name))
            whole = unpack_file(archive, path_in(folder, name), error);
    }
    if (whole && result != ARCHIVE_EOF)
        whole = FAIL(error, "%s", trouble_of(archive));
    archive_read_free(archive);
    return whole && (access(path_in(folder, "model.db").text, F_OK) == 0 ||
                     FAIL(error, "it holds no model.db"));
}

static bool check(const struct settings *settings, const char *path, struct error *error)
{
    const char *base = getenv("TMPDIR");
    struct path trial = path_in(base ? base : "/var/tmp", "inkling-XXXXXX");
    if (!mkdtemp(trial.text))
        return FAIL(error, "cannot make a temporary directory: %s", strerror(errno));
    bool sound = unpack(path, trial.text, error) &&
                 store_check_file(path_in(trial.text, "model.db").text, settings, error);
    directory_remove(trial.text);
    return sound;
}

static bool copy_for_daemon(const char *path, int copy, const char *folder, struct error *error)
{
    int original = open(path, O_RDONLY | O_CLOEXEC);
    if (original < 0)
        return FAIL(error, "%s", strerror(errno));
    char block[BLOCK_BYTES];
    ssize_t count;
    errno = ENOSPC; /* what a short write means */
    while ((count = read(original, block, sizeof block)) > 0 &&
           write(copy, block, (size_t)count) == count)
        continue;
    struct stat status;
    bool copied = (count == 0 && stat(folder, &status) == 0 &&
                   (geteuid() != 0 || fchown(copy, status.st_uid, status.st_gid) == 0)) ||
                  FAIL(error, "%s", strerror(errno));
    close(original);
    return copied;
}

bool backup_stage(const struct settings *settings, const char *path, struct error *error)
{
    const char *folder = settings->state_dir;
    struct path staged = path_in(folder, STAGED);
    struct buffer draft = {0};
    mkdir(folder, 0750);
    int copy = draft_begin(&draft, staged.text, error);
    bool sound =
        copy >= 0 &&
        ((copy_for_daemon(path, copy, folder, error) && check(settings, draft.data, error)) ||
         FAIL(error, "%s cannot be restored: %s", path, error->text));
    return draft_end(&draft, copy, sound, staged.text, error);
}

static bool move_state(const char *from, const char *to, struct error *error)
{
    DIR *folder = opendir(from);
    if (!folder)
        return FAIL(error, "cannot list %s: %s", from, strerror(errno));
    bool moved = true;
    for (struct dirent *each; moved && (each = readdir(folder));)
        if (is_state(each->d_name) &&
            rename(path_in(from, each->d_name).text, path_in(to, each->d_name).text) != 0)
            moved = FAIL(error, "cannot move %s/%s: %s", from, each->d_name, strerror(errno));
    closedir(folder);
    return moved;
}

/* The staged file goes last, so that a restore that is cut short is begun again. */
bool backup_apply(const char *folder, struct error *error)
{
    struct path staged = path_in(folder, STAGED);
    if (access(staged.text, F_OK) != 0)
        return true;
    struct path unpacked = path_in(folder, UNPACKED);
    struct path replaced = path_in(folder, REPLACED);
    directory_remove(unpacked.text);
    bool done = unpack(staged.text, unpacked.text, error);
    if (done) {
        directory_remove(replaced.text);
        mkdir(replaced.text, 0750);
        done = move_state(folder, replaced.text, error) &&
               move_state(unpacked.text, folder, error) &&
               (unlink(staged.text) == 0 || FAIL(error, "%s", strerror(errno)));
    }
    directory_remove(unpacked.text);
    if (done)
        log_info("the backup was restored; what it replaced is in %s", replaced.text);
    return done || FAIL(error, "cannot restore %s: %s. Mend that, or remove the file", staged.text,
                        error->text);
}
