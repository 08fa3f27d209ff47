#include "squid/connect/inside.h"
#include "squid/connect/marks.h"
#include "squid/places.h"

#include <stdlib.h>

bool connection_read_conf(struct connection *plan, struct error *error)
{
    return changes_read_conf(&plan->changes, &plan->conf, plan->settings.squid_config, error);
}

bool connection_is_snippet(struct span text)
{
    return span_contains_nocase(text, SPAN("myportname inkling"));
}

bool connection_add_lines(struct change *file, unsigned number, struct span lines, const char *mark,
                          struct error *error)
{
    if (!marks_forbid_edits(file))
        return marks_add(file, number, lines, mark, error);
    struct buffer advice = {0};
    marks_redirect(&advice, file, number, lines);
    error_set(error, "%s", advice.data);
    buffer_free(&advice);
    return false;
}

/* Not beside the file, where an include could pick it up. */
struct change *connection_backup_of(struct connection *plan, const struct change *file,
                                    struct error *error)
{
    struct span name = span_of(file->path);
    struct span home = places_folder(plan->settings.squid_config);
    name = span_after(name, span_starts(name, home) ? home.length : 0);
    char *folder = places_own_folder(plan->settings.squid_config);
    struct buffer path = {0};
    buffer_printf(&path, "%s%.*s" BACKUP_SUFFIX, folder, SPAN_ARGS(name));
    for (char *slash = path.data + strlen(folder); (slash = strchr(slash, '/'));)
        *slash = '_';
    struct change *backup = changes_open(&plan->changes, buffer_text(&path), error);
    if (backup)
        backup->is_backup = true;
    buffer_free(&path);
    free(folder);
    return backup;
}

char *connection_settings_mark(const struct connection *plan)
{
    const char *name = plan->settings.squid_name;
    struct buffer mark = {0};
    buffer_printf(&mark, MARK "%s%s", *name ? " for " : "", name);
    return mark.data;
}

void connection_free(struct connection *plan)
{
    changes_free(&plan->changes);
    free(plan->store.path);
    squid_conf_free(&plan->conf);
}
