#include "wire/read/package/ecosystem.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/spelling.h"

enum {
    NAME_MOST_BYTES = 255 /* as in most file systems */
};

static const struct ecosystem *const ecosystems[] = {
#define ECOSYSTEM(name) &ecosystem_##name,
#include "wire/read/package/ecosystems.def"
#undef ECOSYSTEM
};

const struct ecosystem *ecosystem_at(uint64_t position)
{
    return position < COUNT_OF(ecosystems) ? ecosystems[position] : NULL;
}

unsigned ecosystem_position(const struct ecosystem *ecosystem)
{
    unsigned position = 0;
    while (position < COUNT_OF(ecosystems) && ecosystems[position] != ecosystem)
        position++;
    return position;
}

const struct ecosystem *ecosystem_of_top(struct span url)
{
    for (size_t i = 0; i < COUNT_OF(ecosystems); i++)
        if (ecosystems[i]->repository(url).length)
            return ecosystems[i];
    return NULL;
}

bool url_is_repository_metadata(struct span url)
{
    url = span_cut(&url, '?');
    for (size_t i = 0; i < COUNT_OF(ecosystems); i++)
        if (ecosystems[i]->is_metadata(url))
            return true;
    return false;
}

uint64_t package_name_hash(const struct ecosystem *ecosystem, struct span name)
{
    return hash_span(name, ecosystem_position(ecosystem)) << 3 | 1;
}

bool package_file_from_name(const struct ecosystem *ecosystem, const struct file_name *parts,
                            struct package_file *file)
{
    *file = (struct package_file){
        .ecosystem = ecosystem,
        .key =
            hash_span(parts->name, hash_span(parts->architecture, ecosystem_position(ecosystem))),
        .name = package_name_hash(ecosystem, parts->name),
    };
    struct span version = parts->version;
    uint64_t epoch = 0;
    file->has_epoch = span_has(version, ':');
    if (file->has_epoch && !span_to_number(span_cut(&version, ':'), &epoch))
        return false;
    file->epoch = (uint32_t)MIN_OF(epoch, UINT32_MAX);
    return parts->name.length && version.length &&
           span_copy_to(version, file->version, sizeof file->version);
}

bool package_file_from_path(const struct ecosystem *ecosystem, struct span path,
                            struct package_file *file)
{
    struct file_name parts;
    return ecosystem->split(cut_last(&path, '/'), &parts) &&
           package_file_from_name(ecosystem, &parts, file);
}

bool package_file_from_url(struct span url, struct package_file *file)
{
    char room[NAME_MOST_BYTES];
    struct span name = cut_last(&url, '/');
    if (span_has(url, '?'))
        return false;
    if (span_has(name, '%'))
        name = url_unescape(name, room, sizeof room);
    for (size_t i = 0; i < COUNT_OF(ecosystems); i++)
        if (package_file_from_path(ecosystems[i], name, file))
            return true;
    return false;
}

int package_file_compare(const struct package_file *one, const struct package_file *other)
{
    if (one->has_epoch && other->has_epoch && one->epoch != other->epoch)
        return one->epoch < other->epoch ? -1 : 1;
    return one->ecosystem->compare(span_of(one->version), span_of(other->version));
}

uint64_t package_file_id(const struct package_file *file)
{
    return hash_span(span_of(file->version), file->key);
}
