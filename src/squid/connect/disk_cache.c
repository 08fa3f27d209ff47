#include "squid/connect/disk_cache.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/system/directory.h"
#include "base/units.h"
#include "squid/connect/inside.h"
#include "squid/connect/marks.h"
#include "squid/connect/processes.h"
#include "squid/places.h"
#include "squid/program.h"
#include "squid/storage.h"

#include <errno.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    STORE_PER_OBJECT = 4,    /* no one object may displace more than a quarter of the store */
    MOST_OBJECT_MB = 4096,   /* larger files are disk images, which are seldom taken twice */
    LARGE_PACKAGE_MB = 60,   /* a kernel's, compressed */
    SPARE_ROOM_PERCENT = 20, /* for Squid's index and the file system, as Squid's manual advises */
};

/* Only names with a version, whose bytes never change: not zoom_amd64.deb, nor
 * epel-release-latest-9.noarch.rpm, nor any index. Without override-lastmod, a package that was
 * published an hour ago would be fresh for an hour. */
#define FOR_30_DAYS " 43200 100% 43200 override-lastmod\n"
static const char package_lifetimes[] =
    "refresh_pattern ^[^?]*/[^/?_]+_[0-9][^/?_]*_[^/?_]+\\.[ud]?deb$" FOR_30_DAYS
    "refresh_pattern ^[^?]*-[0-9][^/?-]*-[^/?-]+\\.[^/?.-]+\\.d?rpm$" FOR_30_DAYS
    "refresh_pattern ^[^?]*-[^/?-]+-[0-9.]+-[^/?-]+\\.pkg\\.tar\\.(zst|xz|gz)$" FOR_30_DAYS;

static bool is_marked(struct connection *plan, const struct directive *directive)
{
    struct error error;
    const struct change *file = changes_open(&plan->changes, directive->file, &error);
    struct span rest = file ? buffer_span(&file->after) : SPAN("");
    for (unsigned line = 1; line < directive->line; line++)
        span_cut(&rest, '\n');
    return span_ends_nocase(span_trim(span_cut(&rest, '\n')), SPAN(DISK_CACHE_MARK));
}

void disk_cache_find(struct connection *plan)
{
    FOR_DIRECTIVES (line, &plan->conf, "cache_dir") {
        if (!plan->store.path && is_marked(plan, line)) {
            plan->store.path = alloc_string(directive_word(line, 2));
            plan->store.type = directive_says(line, 1, "rock")   ? "rock"
                               : directive_says(line, 1, "aufs") ? "aufs"
                                                                 : "ufs";
            span_to_number(span_of(directive_word(line, 3)), &plan->store.megabytes);
        }
    }
}

/* Stock files put coredump_dir where the system means Squid's cache to be, and where AppArmor and
 * SELinux let Squid write. */
static char *usual_path(const struct squid_conf *conf)
{
    const struct directive *cores = squid_conf_last(conf, "coredump_dir");
    char *base = cores && directive_word(cores, 1)[0] == '/'
                     ? alloc_string(directive_word(cores, 1))
                     : program_build_option("--with-swapdir", "/var/spool/squid");
    struct buffer path = {0};
    buffer_printf(&path, "%s/inkling-cache", base);
    free(base);
    return path.data;
}

/* Workers can share no store but rock. ufs makes Squid wait for the disk, so it comes last. */
static const char *choose_type(const struct squid_conf *conf)
{
    char *types = program_build_option("--enable-storeio", "ufs aufs rock");
    bool has_rock = span_has_word_nocase(span_of(types), SPAN("rock"));
    bool has_aufs = span_has_word_nocase(span_of(types), SPAN("aufs"));
    free(types);
    if (storage_read_limits(conf).workers > 1)
        return has_rock ? "rock" : NULL;
    return has_aufs ? "aufs" : "ufs";
}

static bool check_room(const char *path, uint64_t megabytes, struct error *error)
{
    struct statvfs disk;
    char *parent = span_copy(places_folder(path));
    bool known = statvfs(path, &disk) == 0 || statvfs(parent, &disk) == 0 ||
                 FAIL(error, "cannot use %s: %s. Choose another place with --cache-dir", parent,
                      strerror(errno));
    free(parent);
    if (!known)
        return false;
    double free_bytes = (double)disk.f_bavail * (double)disk.f_frsize;
    double needed_bytes = (double)(megabytes << 20) * 100 / (100 - SPARE_ROOM_PERCENT);
    return needed_bytes <= free_bytes ||
           FAIL(error,
                "the disk cache needs %s of free space for %s, but there is only %s. Give a "
                "smaller size, or another place with --cache-dir",
                units_words(UNIT_SIZE, needed_bytes).text, path,
                units_words(UNIT_SIZE, free_bytes).text);
}

static void write_store(struct buffer *out, const struct disk_store *store)
{
    buffer_printf(out, "cache_dir %s %s %llu%s\n", store->type, store->path,
                  (unsigned long long)store->megabytes,
                  strcmp(store->type, "rock") == 0 ? "" : " 16 256");
}

/* plan->store is that of an earlier run, if any, and becomes the new one. */
static bool plan_store(struct connection *plan, struct error *error)
{
    struct disk_store old = plan->store;
    struct disk_store *store = &plan->store;
    *store = (struct disk_store){
        .path = plan->cache_dir ? alloc_string(plan->cache_dir)
                : old.path      ? alloc_string(old.path)
                                : usual_path(&plan->conf),
        .type = choose_type(&plan->conf),
        .megabytes = plan->disk_cache_bytes >> 20,
    };
    bool stays = old.path && strcmp(old.path, store->path) == 0;
    if (old.path && !stays)
        log_info("what Squid has cached in %s stays there until you delete it", old.path);
    free(old.path);
    if (!store->type)
        return FAIL(error, "this Squid has workers, but was built without the rock store that "
                           "they could share");
    if (store->path[0] != '/' || strpbrk(store->path, " \t\r\n\"'#$\\"))
        return FAIL(error, "--cache-dir needs an absolute path without spaces, quotes, #, $ or \\");
    uint64_t had = stays ? old.megabytes : 0;
    store->is_new = had != store->megabytes || !span_equal(span_of(old.type), span_of(store->type));
    return store->megabytes <= had || check_room(store->path, store->megabytes - had, error);
}

/* The first pattern that matches wins. Returns the line of the main file that holds or includes
 * the first one, or else its end. */
static const struct directive *place_of_patterns(const struct squid_conf *conf)
{
    const struct directive *first = squid_conf_next(conf, "refresh_pattern", NULL);
    if (!first)
        return NULL;
    while (first > conf->directives && (first->per_process || strcmp(first->file, conf->path) != 0))
        first--;
    return first;
}

/* A limit or a store of the operator's is a decision, and stays. */
static bool write_lines(struct connection *plan, struct buffer *lines, struct error *error)
{
    const struct directive *theirs = squid_conf_next(&plan->conf, "cache_dir", NULL);
    if (theirs)
        log_info(PLACE "Squid has a cache_dir, which stays as it is", PLACE_ARGS(theirs));
    else if (!plan_store(plan, error))
        return false;
    uint64_t megabytes =
        theirs ? storage_read_limits(&plan->conf).disk_bytes >> 20 : plan->store.megabytes;
    uint64_t object_mb = MIN_OF(megabytes / STORE_PER_OBJECT, MOST_OBJECT_MB);
    if (!squid_conf_last(&plan->conf, "maximum_object_size") &&
        object_mb << 20 > STORAGE_USUAL_MOST_BYTES)
        buffer_printf(lines, "maximum_object_size %u MB\n", (unsigned)object_mb);
    if (!theirs)
        write_store(lines, &plan->store);
    return true;
}

/* An operator who has put the lines into a template has them already. */
static void write_lifetimes(const struct squid_conf *conf, struct buffer *lines)
{
    for (struct span rest = span_of(package_lifetimes); rest.length;) {
        struct span line = span_cut(&rest, '\n');
        struct span words = line;
        span_cut(&words, ' ');
        char *expression = span_copy(span_cut(&words, ' '));
        if (!squid_conf_next_for(conf, "refresh_pattern", expression, NULL))
            buffer_printf(lines, "%.*s\n", SPAN_ARGS(line));
        free(expression);
    }
}

bool disk_cache_plan(struct connection *plan, struct error *error)
{
    struct change *file = changes_open(&plan->changes, plan->conf.path, error);
    if (!file)
        return false;
    disk_cache_find(plan);
    marks_remove(file, DISK_CACHE_MARK, false);
    struct buffer lines = {0};
    struct buffer guarded = {0};
    bool planned = connection_read_conf(plan, error) && write_lines(plan, &lines, error);
    if (planned)
        write_lifetimes(&plan->conf, &lines);
    if (planned && lines.length) {
        const struct directive *place = place_of_patterns(&plan->conf);
        bool quoted = place ? place->quoted
                            : directive_is_on(squid_conf_last(
                                  &plan->conf, "configuration_includes_quoted_values"));
        buffer_printf(&guarded, quoted ? QUOTED_VALUES("off") "%s" QUOTED_VALUES("on") : "%s",
                      lines.data);
        planned = connection_add_lines(file, place ? place->line : UINT_MAX, buffer_span(&guarded),
                                       DISK_CACHE_MARK, error) &&
                  connection_read_conf(plan, error);
        if (!planned && plan->store.is_new && marks_forbid_edits(file))
            error_set(error, "%s. Then stop Squid, run squid -z, and start it", error->text);
    }
    buffer_free(&guarded);
    buffer_free(&lines);
    return planned;
}

static bool make_directory(struct disk_store *store, const char *user, struct error *error)
{
    store->is_made = mkdir(store->path, 0750) == 0;
    if (!store->is_made)
        return errno == EEXIST || FAIL(error, "cannot make %s: %s", store->path, strerror(errno));
    if (geteuid() != 0)
        return true;
    const struct passwd *account = getpwnam(user);
    return (account && chown(store->path, account->pw_uid, account->pw_gid) == 0) ||
           FAIL(error, "cannot give %s to Squid's user, %s", store->path, user);
}

/* `squid -z` refuses the files of a Squid that is running, so it gets a file of its own. */
static bool run_squid_z(const struct disk_store *store, const char *user, struct error *error)
{
    struct buffer text = {0};
    buffer_printf(&text,
                  "pid_filename none\ncache_log /dev/null\nvisible_hostname localhost\n"
                  "cache_effective_user %s\n",
                  user);
    write_store(&text, store);
    char path[] = "/tmp/inkling-XXXXXX";
    char name[32];
    snprintf(name, sizeof name, "inkling%d", (int)getpid());
    int file = mkstemp(path);
    bool written = file >= 0 && write(file, text.data, text.length) == (ssize_t)text.length;
    buffer_clear(&text);
    bool made = written ? program_run((char *[]){"squid", "-N", "-z", "-n", name, "-f", path, NULL},
                                      &text, error)
                        : FAIL(error, "cannot write %s: %s", path, strerror(errno));
    if (file >= 0) {
        close(file);
        unlink(path);
    }
    buffer_free(&text);
    return made;
}

bool disk_cache_create(struct connection *plan, struct error *error)
{
    const struct directive *line = squid_conf_last(&plan->conf, "cache_effective_user");
    char *user = line ? alloc_string(directive_word(line, 1))
                      : program_build_option("--with-default-user", "nobody");
    bool made = make_directory(&plan->store, user, error) && run_squid_z(&plan->store, user, error);
    free(user);
    return made;
}

void disk_cache_discard(struct connection *plan)
{
    if (plan->store.is_made)
        directory_remove(plan->store.path);
}

const struct directive *disk_cache_unopened(const struct squid_conf *conf)
{
    const struct directive *line = squid_conf_last(conf, "cache_dir");
    /* In these cases Squid's file is not where it usually is. */
    if (!line || line->per_process || strchr(directive_word(line, 2), '$') ||
        directive_word(line, 2)[0] != '/' || squid_conf_last(conf, "cache_swap_state") ||
        squid_conf_last(conf, "cache_swap_log") || squid_conf_last(conf, "chroot"))
        return NULL;
    struct processes squid = processes_of_squid(conf);
    bool is_rock = directive_says(line, 1, "rock");
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s", directive_word(line, 2), is_rock ? "rock" : "swap.state");
    bool lacks = processes_lack_file(&squid, path.data);
    /* Squid writes to this one while it rebuilds its index. */
    buffer_add(&path, SPAN(".new"));
    lacks = lacks && processes_lack_file(&squid, buffer_text(&path));
    buffer_free(&path);
    return lacks ? line : NULL;
}

bool disk_cache_is_wanted(const struct squid_conf *conf, struct buffer *trouble, struct buffer *fix)
{
    struct storage_limits limits = storage_read_limits(conf);
    if (limits.object_bytes >= (uint64_t)LARGE_PACKAGE_MB << 20)
        return false;
    const struct directive *limit = squid_conf_last(conf, "maximum_object_size");
    if (limit && limits.disk_bytes)
        buffer_printf(trouble, PLACE, PLACE_ARGS(limit));
    buffer_printf(trouble,
                  "Squid %skeeps nothing over %s, so larger updates and video segments are not "
                  "prefetched.",
                  limits.disk_bytes ? "" : "has no disk cache and ",
                  units_words(UNIT_SIZE, (double)limits.object_bytes).text);
    if (!limits.disk_bytes)
        buffer_add(fix,
                   SPAN("Run inkling connect --disk-cache 50GB, or the size that you can spare."));
    else if (limit && limits.disk_bytes / STORE_PER_OBJECT < (uint64_t)LARGE_PACKAGE_MB << 20)
        buffer_add(fix, SPAN("Give Squid a larger disk cache, and raise maximum_object_size."));
    else if (limit)
        buffer_add(fix,
                   SPAN("Raise maximum_object_size to 1 GB, and any max-size of a cache_dir."));
    else
        buffer_add(fix, SPAN("Run inkling connect --disk-cache 50GB: it raises the limit, and "
                             "leaves your cache_dir alone. Raise any max-size there."));
    return true;
}
