/* Usage: versions ECOSYSTEM
 * Reads a version from each line, and prints them in rising order, each after "=" if it equals the
 * one before and else after "<". A test compares that with the package manager's own order. */
#include "base/alloc.h"
#include "wire/read/package/ecosystem.h"

#include <stdio.h>
#include <stdlib.h>

static int compare(const void *one, const void *other)
{
    return package_file_compare(one, other);
}

int main(int count, char **arguments)
{
    const struct ecosystem *ecosystem = ecosystem_at(0);
    for (unsigned i = 1; ecosystem && (count != 2 || strcmp(ecosystem->name, arguments[1]) != 0);
         i++)
        ecosystem = ecosystem_at(i);
    if (!ecosystem) {
        fputs("usage: versions apt|rpm|pacman\n", stderr);
        return EXIT_FAILURE;
    }
    struct package_file *files = NULL;
    size_t length = 0;
    size_t capacity = 0;
    for (char line[2 * PACKAGE_VERSION_BYTES]; fgets(line, sizeof line, stdin);) {
        struct file_name name = {.name = SPAN("a"), .version = span_trim(span_of(line))};
        files = alloc_grow(files, &capacity, length + 1, sizeof *files);
        bool is_version = package_file_from_name(ecosystem, &name, &files[length]);
        files[length].has_epoch = true;
        length += is_version;
    }
    if (length)
        qsort(files, length, sizeof *files, compare);
    for (size_t i = 0; i < length; i++)
        printf("%c %u:%s\n", i && !compare(&files[i - 1], &files[i]) ? '=' : '<', files[i].epoch,
               files[i].version);
    free(files);
    return EXIT_SUCCESS;
}
