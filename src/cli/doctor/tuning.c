/* Warnings of what works, and would gain more with another setting. */
#include "cli/doctor/exam.h"

#include "base/alloc.h"
#include "base/units.h"
#include "base/url.h"
#include "engine/model/upkeep.h"
#include "squid/storage.h"

#include <stdlib.h>

enum {
    USUAL_OBJECT_BYTES = 13 << 10, /* Squid's store_avg_object_size */
    TELLING_COUNT = 10000,         /* of objects, for their mean size to be believed */
    MOST_RANGE_HOSTS = 16,
};

/* The number at the start of the line of Squid's report that holds `name`, or after its colon. */
static double number_in(struct span report, const char *name)
{
    while (report.length) {
        struct span line = span_cut(&report, '\n');
        char text[128];
        if (!span_copy_to(line, text, sizeof text) || !strstr(text, name))
            continue;
        const char *colon = strchr(text, ':');
        return strtod(colon ? colon + 1 : text, NULL);
    }
    return 0;
}

/* What Squid holds by its own report, or will once its stores are full. */
static double squid_objects(const struct exam *exam, bool *holds_them)
{
    struct buffer report = {0};
    struct probe local = {.port = exam->user.port};
    if (local.port.port && probe_send(&local, "/squid-internal-mgr/info", &report).status != 200)
        buffer_clear(&report);
    double held = number_in(buffer_span(&report), " StoreEntries");
    double mean_bytes = number_in(buffer_span(&report), "Mean Object Size") * 1024;
    buffer_free(&report);

    struct storage_limits limits = storage_read_limits(&exam->conf);
    double room = (double)MAX_OF(limits.disk_bytes, limits.memory_bytes) /
                  (held >= TELLING_COUNT && mean_bytes > 0 ? mean_bytes : USUAL_OBJECT_BYTES);
    *holds_them = held >= room;
    return MAX_OF(held, room);
}

static void check_model_memory(struct exam *exam)
{
    double limit_bytes = json_number_at(exam->status, "model.limit_bytes");
    double room = (double)MAX_OF(model_urls_within((uint64_t)limit_bytes), 1U);
    bool holds_them;
    double objects = squid_objects(exam, &holds_them);
    if (room >= objects) {
        exam_ok(exam, "model_memory", "The model has room for more URLs than Squid has.");
        return;
    }
    struct buffer fix = {0};
    buffer_printf(&fix, "Raise model.memory to %s or more.",
                  units_format(UNIT_SIZE, 2 * limit_bytes * objects / room).text);
    exam_warning(exam, "model_memory", fix.data,
                 "model.memory holds about %.0f URLs, and Squid %s %.0f. The model forgets a URL "
                 "before Squid drops it, which is when a prefetch could first help.",
                 room, holds_them ? "holds" : "has room for about", objects);
    buffer_free(&fix);
}

static void advise_whole_files(struct exam *exam, const json_t *host)
{
    const char *name = json_text_at(host, "host");
    if (!url_is_host(span_of(name)))
        return;
    struct buffer fix = {0};
    buffer_printf(&fix,
                  "Add 'acl whole_files dstdomain %s' and 'range_offset_limit none whole_files' to "
                  "squid.conf, above the include",
                  name);
    double largest = json_number_at(host, "largest_bytes");
    if (largest > (double)storage_most_bytes(&exam->conf, 0))
        buffer_printf(&fix, ", and 'maximum_object_size %.0f MB' above a cache_dir that has room",
                      largest / (1 << 20) + 1);
    buffer_add(&fix, SPAN(". Then run inkling connect."));
    exam_warning(exam, "ranges", fix.data,
                 "Clients take files of %s in ranges. That took %s from upstream, where fetching "
                 "each file whole and once would have taken %s.",
                 name, units_format(UNIT_SIZE, json_number_at(host, "upstream_bytes")).text,
                 units_format(UNIT_SIZE, json_number_at(host, "file_bytes")).text);
    buffer_free(&fix);
}

static void check_ranges(struct exam *exam)
{
    if (status_counter(exam->status, COUNT_FILL_RANGE_HOSTS) == 0)
        return;
    struct error error;
    json_t *report = remote_call(exam->settings, "GET", "/ranges", NULL, &error);
    if (!report)
        exam_warning(exam, "ranges", "Run the doctor with sudo, to see the hosts and the lines.",
                     "range_offset_limit would save traffic for some hosts.");
    const json_t *hosts = json_at(report, "hosts");
    for (size_t i = 0; i < MIN_OF(json_array_size(hosts), MOST_RANGE_HOSTS); i++)
        advise_whole_files(exam, json_array_get(hosts, i));
    json_decref(report);
}

/* Under systemd the daemon is a user of its own, and Red Hat's squid.conf is for Squid's group. */
static void check_conf_is_read(struct exam *exam)
{
    const json_t *read = json_at(exam->status, counter_table[COUNT_SQUID_CONF_READ].path);
    bool has_tried = status_counter(exam->status, COUNT_REQUESTS) > 0;
    if (read && json_number_value(read) == 0 && has_tried && !exam->faults)
        exam_warning(exam, "daemon_access",
                     "Let it read that file and what it includes: run systemctl edit inkling, add "
                     "SupplementaryGroups= with the files' group under [Service], and restart it.",
                     "The daemon has not read %s, so it must learn by trial what Squid keeps.",
                     exam->conf.path);
}

static void check_strain(struct exam *exam)
{
    if (status_counter(exam->status, COUNT_SQUID_ICAP_SPARED) > 0)
        exam_warning(
            exam, "squid_busy",
            "Give Squid more workers, or set squid.requests = ecap and run inkling connect.",
            "Squid is too busy for ICAP, so inkling hears of a request only when it has "
            "ended, and gains less on pages.");
}

/* Pipelining breaks logins that are tied to a connection, and needs connections that last. */
static bool may_pipeline(const struct squid_conf *conf)
{
    const struct directive *lasting = squid_conf_last(conf, "client_persistent_connections");
    return !squid_conf_next_for(conf, "auth_param", "ntlm", NULL) &&
           !squid_conf_next_for(conf, "auth_param", "negotiate", NULL) &&
           !squid_conf_last(conf, "ssl_bump") && (!lasting || directive_is_on(lasting));
}

static void check_pipelining(struct exam *exam)
{
    if (status_counter(exam->status, COUNT_REPOSITORIES) > 0 &&
        !squid_conf_last(&exam->conf, "pipeline_prefetch") && may_pipeline(&exam->conf))
        exam_warning(exam, "pipelining",
                     "Add 'pipeline_prefetch 10' to squid.conf, unless users log in to web servers "
                     "by NTLM or Negotiate over plain HTTP.",
                     "Machines take packages through Squid. apt asks for ten at a time, but Squid "
                     "fetches them one by one, which slows first installs.");
}

void exam_tuning(struct exam *exam)
{
    if (exam->conf.count) {
        check_conf_is_read(exam);
        check_model_memory(exam);
        check_pipelining(exam);
    }
    check_ranges(exam);
    exam_duplicates(exam);
    check_strain(exam);
}
