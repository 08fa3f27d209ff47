#include "cli/status_updates.h"

#include "base/buffer.h"
#include "base/units.h"

#include <stdio.h>

static struct units_text count_at(const json_t *document, const char *path)
{
    return units_words(UNIT_NUMBER, json_number_at(document, path));
}

static struct units_text size_at(const json_t *document, const char *path)
{
    return units_words(UNIT_SIZE, json_number_at(document, path));
}

static void print_repositories(const json_t *repositories)
{
    if (json_array_size(repositories))
        printf("%10s %10s %10s %10s  %s\n", "packages", "waiting", "ready", "served", "repository");
    for (size_t i = 0; i < json_array_size(repositories); i++) {
        const json_t *repository = json_array_get(repositories, i);
        const char *squid = json_text_at(repository, "squid");
        struct buffer url = {0};
        buffer_add_printable(&url, span_of(json_text_at(repository, "url")));
        printf("%10s %10s %10s %10s  %s%s%s\n", count_at(repository, "packages").text,
               size_at(repository, "waiting.bytes").text, size_at(repository, "ready.bytes").text,
               size_at(repository, "served.bytes").text, buffer_text(&url), *squid ? " at " : "",
               squid);
        buffer_free(&url);
    }
}

void status_print_updates(const struct settings *settings, const json_t *status)
{
    if (json_number_at(status, "updates.packages") <= 0)
        return;
    printf("\nUpdates\nWaiting     Packages still to be fetched: %s (%s).\n"
           "Ready       Packages in the cache that no machine has taken yet: %s (%s).\n"
           "Served      Packages that were in the cache when the first machine asked: %s (%s).\n",
           count_at(status, "updates.waiting").text, size_at(status, "updates.waiting_bytes").text,
           count_at(status, "updates.ready").text, size_at(status, "updates.ready_bytes").text,
           count_at(status, "updates.served").text, size_at(status, "updates.served_bytes").text);
    struct error error;
    json_t *report = remote_call(settings, "GET", "/updates", NULL, &error);
    if (report)
        print_repositories(json_object_get(report, "repositories"));
    else
        printf("Repositories in use: %s. `sudo inkling status` names them.\n",
               count_at(status, "updates.repositories").text);
    json_decref(report);
}
