#include "wire/read/package/updates.h"

#include "base/alloc.h"
#include "base/url.h"

#include <stdlib.h>

enum {
    URL_MOST_KEPT_BYTES = 1024
};

struct update {
    char *url; /* NULL until a newer version is met */
    uint64_t size;
};

struct span repository_root(struct span url, struct span folder)
{
    struct url parts;
    if (!url_parse(url, &parts))
        return (struct span){0};
    for (size_t end = url.length; end-- > parts.origin.length;)
        if (span_starts(span_after(url, end), folder))
            return span_first(url, end + 1);
    return (struct span){0};
}

bool repository_url(struct span root, struct span path, unsigned url_habits, struct buffer *out)
{
    for (struct span rest = path; rest.length;) {
        struct span segment = span_cut(&rest, '/');
        if (!segment.length || span_equal(segment, SPAN("..")))
            return false;
    }
    struct url url;
    buffer_clear(out);
    buffer_add(out, root);
    url_habits_spell(url_habits, span_first(path, URL_MOST_KEPT_BYTES), out);
    return root.length && path.length && out->length < URL_MOST_KEPT_BYTES &&
           url_parse(buffer_span(out), &url);
}

void updates_note(struct updates *updates, struct span root, struct span path, uint64_t size)
{
    const struct wanted_packages *wanted = updates->reading->body->wanted;
    struct package_file file;
    if (!wanted || !package_file_from_path(path, &file))
        return;
    const struct package_file *found =
        bsearch(&file, wanted->files, wanted->count, sizeof file, package_file_compare_keys);
    if (!found)
        return;
    if (!updates->newest)
        updates->newest = alloc_zeroed(wanted->count, sizeof *updates->newest);
    struct update *update = &updates->newest[found - wanted->files];
    struct package_file best = *found;
    if (update->url)
        package_file_from_url(span_of(update->url), &best);
    struct buffer url = {0};
    if (package_version_compare(span_of(file.version), span_of(best.version)) > 0 &&
        repository_url(root, path, wanted->url_habits, &url)) {
        free(update->url);
        *update = (struct update){span_copy(buffer_span(&url)), size};
    }
    buffer_free(&url);
}

void updates_end(struct updates *updates)
{
    for (size_t i = 0; updates->newest && i < updates->reading->body->wanted->count; i++) {
        struct update *update = &updates->newest[i];
        if (update->url)
            reading_keep(updates->reading, (struct reference){.url = span_of(update->url),
                                                              .kind = REFERENCE_PACKAGE,
                                                              .size = update->size});
        free(update->url);
    }
    free(updates->newest);
}
