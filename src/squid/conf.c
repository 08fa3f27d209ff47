#include "squid/conf.h"

#include "base/alloc.h"

#include <stdlib.h>
#include <strings.h>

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
    free(conf->directives);
    free(conf->sorted);
    free(conf->path);
    free(conf->snippet_path);
    *conf = (struct squid_conf){0};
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
