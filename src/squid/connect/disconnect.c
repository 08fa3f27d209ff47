#include "base/alloc.h"
#include "base/log.h"
#include "squid/acl.h"
#include "squid/connect/disk_cache.h"
#include "squid/connect/inside.h"
#include "squid/connect/marks.h"
#include "squid/places.h"

#include <glob.h>
#include <stdlib.h>

static bool unmark_files(struct connection *plan, bool keep_include, struct error *error)
{
    const struct squid_conf *conf = &plan->conf;
    for (size_t i = 0; i < conf->count; i++) {
        const struct directive *line = &conf->directives[i];
        if (i && strcmp(line->file, line[-1].file) == 0)
            continue;
        struct change *file = changes_open(&plan->changes, line->file, error);
        if (!file)
            return false;
        marks_remove(file, MARK, keep_include);
        marks_remove(file, DISK_CACHE_MARK, false);
    }
    return connection_read_conf(plan, error);
}

/* Squid does not start if a rule of the operator's names an ACL that has gone. */
static void write_stand_ins(struct buffer *out, const struct squid_conf *conf)
{
    for (size_t i = 0; i < conf->count; i++) {
        const struct directive *line = &conf->directives[i];
        for (size_t j = 1; j < line->count; j++) {
            const char *term = line->words[j];
            const struct directive *own = acl_is_ours(term) ? acl_definition(conf, term) : line;
            if ((own && own <= line) || strpbrk(term, "./="))
                continue;
            if (!out->length)
                buffer_printf(out,
                              "# Left by inkling disconnect, because rules of yours name these "
                              "ACLs. They match nothing.\n");
            log_warning(PLACE "this line names %s, so the snippet leaves an ACL of that name "
                              "that matches nothing. Remove the line, and disconnect again.",
                        PLACE_ARGS(line), acl_name(term));
            buffer_printf(out, "acl %s myportname inkling\n", acl_name(term));
        }
    }
}

static bool is_link(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && S_ISLNK(status.st_mode);
}

/* Squid does not start either if an include matches no file. */
static bool retire_snippet(struct connection *plan, const char *path, struct span stand_ins,
                           struct error *error)
{
    struct change *file = changes_open(&plan->changes, path, error);
    const struct change *backup = file ? connection_backup_of(plan, file, error) : NULL;
    if (!backup)
        return false;
    if (!connection_is_snippet(buffer_span(&file->before)))
        return true;
    const struct squid_conf *conf = &plan->conf;
    bool is_included = conf->snippet_path && strcmp(conf->snippet_path, path) == 0;
    if (is_included && stand_ins.length)
        change_set(file, stand_ins);
    else if (backup->existed && marks_is_blank(buffer_span(&backup->before)))
        change_set(file, buffer_span(&backup->before));
    else if ((is_included && conf->snippet_alone) || is_link(path))
        change_set(file, SPAN(""));
    else
        change_remove(file);
    return true;
}

static bool restore_settings(struct connection *plan, struct error *error)
{
    struct error unread;
    struct change *file = changes_open(&plan->changes, plan->settings_path, &unread);
    if (!file)
        return true;
    char *mark = connection_settings_mark(plan);
    marks_remove(file, mark, false);
    free(mark);
    const struct change *backup = connection_backup_of(plan, file, error);
    if (backup && !backup->existed && change_differs(file) && !file->after.length)
        change_remove(file);
    return backup != NULL;
}

static bool remove_backups(struct connection *plan, const char *folder, struct error *error)
{
    struct buffer pattern = {0};
    buffer_printf(&pattern, "%s*" BACKUP_SUFFIX, folder);
    glob_t found = {0};
    glob(buffer_text(&pattern), 0, NULL, &found);
    bool removed = true;
    for (size_t i = 0; removed && i < found.gl_pathc; i++) {
        struct change *backup = changes_open(&plan->changes, found.gl_pathv[i], error);
        removed = backup != NULL;
        if (backup) {
            backup->is_backup = true;
            change_remove(backup);
        }
    }
    globfree(&found);
    buffer_free(&pattern);
    return removed;
}

bool connection_plan_disconnect(struct connection *plan, struct error *error)
{
    if (!connection_read_conf(plan, error))
        return false;
    disk_cache_find(plan);
    if (!unmark_files(plan, true, error))
        return false;
    char *folder = places_own_folder(plan->conf.path);
    struct buffer own = {0};
    buffer_printf(&own, "%s" SNIPPET_NAME, folder);
    char *path = alloc_string(plan->conf.snippet_path ? plan->conf.snippet_path : own.data);
    struct buffer stand_ins = {0};
    write_stand_ins(&stand_ins, &plan->conf);
    bool planned = (stand_ins.length || unmark_files(plan, false, error)) &&
                   retire_snippet(plan, path, buffer_span(&stand_ins), error) &&
                   retire_snippet(plan, own.data, buffer_span(&stand_ins), error) &&
                   restore_settings(plan, error) && remove_backups(plan, folder, error);
    buffer_free(&stand_ins);
    free(path);
    buffer_free(&own);
    free(folder);
    return planned;
}
