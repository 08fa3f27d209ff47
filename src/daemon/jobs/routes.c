#include "daemon/jobs/routes.h"

#include "daemon/admin/reply.h"
#include "daemon/fetch/manual_fetch.h"

#include <event2/buffer.h>
#include <stdlib.h>

/* NULL unless it is JSON. The caller owns it. */
static json_t *body_of(struct evhttp_request *request)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    return json_loadb((const char *)evbuffer_pullup(body, -1), evbuffer_get_length(body), 0, NULL);
}

/* What is not a number names nothing. */
static uint64_t number_in(struct evhttp_request *request, const char *name, uint64_t if_absent)
{
    char *text = parameter(request, name);
    uint64_t number = if_absent;
    if (*text && !span_to_number(span_of(text), &number))
        number = INT64_MAX;
    free(text);
    return number;
}

/* Batches. */

static bool is_batch(const json_t *urls)
{
    struct manual_entry entry;
    for (size_t i = 0; i < json_array_size(urls); i++)
        if (!manual_entry_read(json_array_get(urls, i), &entry))
            return false;
    return json_array_size(urls) && json_array_size(urls) <= MANUAL_MOST_URLS;
}

static void begin_batch(const struct backing *backing, struct evhttp_request *request, bool purges)
{
    struct per_squid *squid = squid_for(backing, request);
    if (!squid)
        return;
    json_t *order = body_of(request);
    const json_t *urls = json_object_get(order, "urls");
    bool valid = is_batch(urls);
    bool now = json_is_true(json_object_get(order, "now"));
    uint64_t number = valid ? manual_batches_begin(squid->manual, urls,
                                                   purges ? AIM_PURGE
                                                   : now  ? AIM_FETCH_NOW
                                                          : AIM_FETCH)
                            : 0;
    struct manual_entry entry;
    for (size_t i = 0; number && purges && manual_entry_read(json_array_get(urls, i), &entry); i++)
        jobs_note_purge(backing->core->jobs, squid, entry.url);
    if (number)
        send_json(request, HTTP_OK, json_pack("{sI}", "batch", (json_int_t)number));
    else if (valid)
        send_error(request, HTTP_SERVUNAVAIL, "too many prefetch commands are running");
    else
        send_error(request, HTTP_BADREQUEST,
                   "the body must be JSON whose \"urls\" are 1 to 256 http or https URLs");
    json_decref(order);
}

void post_prefetch(const struct backing *backing, struct evhttp_request *request)
{
    begin_batch(backing, request, false);
}

void post_purge(const struct backing *backing, struct evhttp_request *request)
{
    begin_batch(backing, request, true);
}

void get_prefetch(const struct backing *backing, struct evhttp_request *request)
{
    struct per_squid *squid = squid_for(backing, request);
    if (!squid)
        return;
    json_t *report = manual_batches_report(squid->manual, number_in(request, "batch", 0));
    if (report)
        send_json(request, HTTP_OK, report);
    else
        send_error(request, HTTP_NOTFOUND,
                   "the daemon has no such batch: it has restarted, or was not asked for a minute");
}

void delete_prefetch(const struct backing *backing, struct evhttp_request *request)
{
    struct per_squid *squid = squid_for(backing, request);
    if (!squid)
        return;
    manual_batches_end(squid->manual, number_in(request, "batch", 0));
    send_json(request, HTTP_OK, json_object());
}

/* Jobs. */

static void send_or_refuse(struct evhttp_request *request, json_t *document, int code,
                           const struct error *error)
{
    if (document)
        send_json(request, HTTP_OK, document);
    else
        send_error(request, code, error->text);
}

void post_jobs(const struct backing *backing, struct evhttp_request *request)
{
    struct per_squid *squid = squid_for(backing, request);
    if (!squid)
        return;
    struct error error;
    json_t *order = body_of(request);
    send_or_refuse(
        request,
        jobs_submit(backing->core->jobs, squid, number_in(request, "id", 0), order, &error),
        HTTP_BADREQUEST, &error);
    json_decref(order);
}

void get_jobs(const struct backing *backing, struct evhttp_request *request)
{
    struct jobs *jobs = backing->core->jobs;
    struct error error;
    uint64_t id = number_in(request, "id", 0);
    uint64_t first = number_in(request, "from", UINT64_MAX);
    send_or_refuse(request,
                   id ? jobs_report(jobs, id, first == UINT64_MAX ? NULL : &first, &error)
                      : json_pack("{so}", "jobs", jobs_list(jobs)),
                   HTTP_NOTFOUND, &error);
}

void delete_jobs(const struct backing *backing, struct evhttp_request *request)
{
    struct error error;
    bool cancelled = jobs_cancel(backing->core->jobs, number_in(request, "id", 0), &error);
    send_or_refuse(request, cancelled ? json_object() : NULL, HTTP_NOTFOUND, &error);
}
