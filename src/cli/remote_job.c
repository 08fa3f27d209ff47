#include "cli/remote_job.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    PART_URLS = 400,    /* of the longest, they fit into one request */
    MOST_SILENCES = 200 /* about a minute of polls, in which a daemon restarts */
};

json_t *remote_job_submit(const struct settings *settings, const json_t *order,
                          const struct url_list *list, struct error *error)
{
    char path[64] = "/jobs";
    json_t *report = NULL;
    size_t count = json_array_size(list->urls);
    for (size_t next = 0; next < count && (report || !next); next += PART_URLS) {
        json_t *part = json_deep_copy(order);
        json_object_set_new(part, "urls", url_list_entries(list, next, PART_URLS));
        json_object_set_new(part, "more", json_boolean(next + PART_URLS < count));
        json_decref(report);
        report = remote_call(settings, "POST", path, part, error);
        json_decref(part);
        snprintf(path, sizeof path, "/jobs?id=%.0f", json_number_at(report, "id"));
    }
    return report;
}

json_t *remote_job_call(const struct settings *settings, const char *method, uint64_t id,
                        struct error *error)
{
    char path[64];
    snprintf(path, sizeof path, "/jobs?id=%" PRIu64, id);
    return remote_call(settings, method, path, NULL, error);
}

bool remote_job_await(struct errand *errand, json_t **report, struct error *error)
{
    uint64_t id = (uint64_t)json_number_at(*report, "id");
    bool is_saved = json_number_at(*report, "kept_until") > 0;
    for (unsigned polls = 0, silences = 0; !json_is_number(json_at(*report, "finished")); polls++) {
        double count = json_number_at(*report, "urls");
        errand_tell(errand, json_text_at(*report, "waiting"),
                    (size_t)(count - json_number_at(*report, "pending")), (size_t)count);
        if (!errand_pause(errand, polls, error))
            return false;
        json_t *latest = remote_job_call(errand->settings, "GET", id, error);
        if (latest && json_number_at(latest, "created") != json_number_at(*report, "created")) {
            json_decref(latest);
            json_object_del(*report, "id");
            return FAIL(error, "the daemon has restarted; a job with --by or --keep would go on");
        }
        if (latest) {
            json_decref(*report);
            *report = latest;
            silences = 0;
            continue;
        }
        /* A daemon that answers has cancelled or forgotten the job. */
        json_t *status = remote_get(errand->settings, "/meanings", &(struct error){0});
        bool was_up = status && !silences;
        json_decref(status);
        if (!is_saved || was_up || ++silences > MOST_SILENCES)
            return false;
    }
    return true;
}

json_t *remote_job_results(const struct settings *settings, uint64_t id, struct error *error)
{
    json_t *results = json_array();
    for (size_t before = SIZE_MAX; results && before != json_array_size(results);) {
        char path[64];
        before = json_array_size(results);
        snprintf(path, sizeof path, "/jobs?id=%" PRIu64 "&from=%zu", id, before);
        json_t *page = remote_call(settings, "GET", path, NULL, error);
        if (json_array_extend(results, json_object_get(page, "results")) != 0) {
            json_decref(results);
            results = NULL;
        }
        json_decref(page);
    }
    return results;
}
