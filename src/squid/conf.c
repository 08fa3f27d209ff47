#include "squid/conf.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

void directive_free(struct directive *directive)
{
    for (size_t i = 0; i < directive->count; i++)
        free(directive->words[i]);
    free(directive->words);
    free(directive->file);
}

/* Negative if the directive sorts before those of this name and subject. */
static int compare_start(const struct directive *line, const char *name, const char *subject)
{
    int order = strcasecmp(line->words[0], name);
    return order ? order : strcasecmp(directive_word(line, 1), subject);
}

static int compare_directives(const void *first, const void *second)
{
    const struct directive *one = *(const struct directive *const *)first;
    const struct directive *other = *(const struct directive *const *)second;
    int order = compare_start(one, other->words[0], directive_word(other, 1));
    return order ? order : (one > other) - (one < other);
}

/* Generated files have thousands of ACLs, and each is looked up many times. */
void squid_conf_sort(struct squid_conf *conf)
{
    conf->sorted = alloc_zeroed(conf->count + 1, sizeof(const struct directive *));
    for (size_t i = 0; i < conf->count; i++)
        conf->sorted[i] = &conf->directives[i];
    qsort(conf->sorted, conf->count, sizeof(const struct directive *), compare_directives);
}

void squid_conf_free(struct squid_conf *conf)
{
    for (size_t i = 0; i < conf->count; i++)
        directive_free(&conf->directives[i]);
    for (size_t i = 0; i < conf->origin_count; i++)
        free(conf->origins[i].path);
    free(conf->origins);
    free(conf->directives);
    free(conf->sorted);
    free(conf->path);
    free(conf->snippet_path);
    *conf = (struct squid_conf){0};
}

/* Unlike the time of the last write, that of the last change cannot be set back. */
static uint64_t stamp_of(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return 0;
    uint64_t stamp = hash_mix(hash_mix(status.st_ino) + (uint64_t)status.st_size);
    return hash_mix(stamp + (uint64_t)status.st_ctim.tv_sec) + (uint64_t)status.st_ctim.tv_nsec;
}

void squid_conf_note_origin(struct squid_conf *conf, struct span path)
{
    conf->origins = alloc_grow(conf->origins, &conf->origin_capacity, conf->origin_count + 1,
                               sizeof *conf->origins);
    char *copy = span_copy(path);
    conf->origins[conf->origin_count++] = (struct conf_origin){copy, stamp_of(copy)};
}

bool squid_conf_has_changed(const struct squid_conf *conf)
{
    for (size_t i = 0; i < conf->origin_count; i++)
        if (stamp_of(conf->origins[i].path) != conf->origins[i].stamp)
            return true;
    return false;
}

uint64_t directive_hash(const struct directive *directive, size_t first, uint64_t seed)
{
    for (size_t i = first; i < directive->count; i++)
        seed = hash_span(span_of(directive->words[i]), seed);
    return seed;
}

uint64_t squid_conf_hash(const struct squid_conf *conf)
{
    uint64_t hash = 1;
    for (size_t i = 0; i < conf->count; i++)
        hash = directive_hash(&conf->directives[i], 0, hash);
    return hash;
}

const struct directive *squid_conf_next(const struct squid_conf *conf, const char *name,
                                        const struct directive *previous)
{
    for (size_t i = previous ? (size_t)(previous - conf->directives) + 1 : 0; i < conf->count; i++)
        if (directive_says(&conf->directives[i], 0, name))
            return &conf->directives[i];
    return NULL;
}

const struct directive *squid_conf_next_for(const struct squid_conf *conf, const char *name,
                                            const char *subject, const struct directive *previous)
{
    size_t low = 0;
    for (size_t high = conf->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        const struct directive *line = conf->sorted[middle];
        int order = compare_start(line, name, subject);
        if (order < 0 || (order == 0 && previous && line <= previous))
            low = middle + 1;
        else
            high = middle;
    }
    bool found = low < conf->count && compare_start(conf->sorted[low], name, subject) == 0;
    return found ? conf->sorted[low] : NULL;
}

const struct directive *squid_conf_last(const struct squid_conf *conf, const char *name)
{
    const struct directive *last = NULL;
    FOR_DIRECTIVES (each, conf, name)
        last = each;
    return last;
}

bool directive_has(const struct directive *directive, const char *word)
{
    for (size_t i = 1; i < directive->count; i++)
        if (directive_says(directive, i, word))
            return true;
    return false;
}

bool directive_is_on(const struct directive *directive)
{
    return directive &&
           (directive_says(directive, 1, "on") || directive_says(directive, 1, "enable"));
}
