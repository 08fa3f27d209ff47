#include "daemon/admin/routes.h"

#include "base/json_text.h"
#include "base/log.h"
#include "daemon/admin/dashboard.h"
#include "daemon/admin/duplicates.h"
#include "daemon/admin/explanation.h"
#include "daemon/admin/graph.h"
#include "daemon/admin/metrics.h"
#include "daemon/admin/reply.h"
#include "daemon/admin/status.h"
#include "daemon/admin/updates.h"
#include "daemon/jobs/routes.h"
#include "daemon/record/connection.h"
#include "engine/control.h"
#include "engine/inspection.h"
#include "wire/typed/typed_url.h"

#include <stdlib.h>

static void get_asset(const struct backing *backing, struct evhttp_request *request)
{
    (void)backing;
    struct asset asset =
        dashboard_asset(evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request)));
    evhttp_add_header(
        evhttp_request_get_output_headers(request), "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'");
    send_text(request, HTTP_OK, asset.type, asset.content);
}

static void get_metrics(const struct backing *backing, struct evhttp_request *request)
{
    struct buffer text = {0};
    metrics_document(backing->core, &text);
    send_text(request, HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", buffer_span(&text));
    buffer_free(&text);
}

static void get_explanation(const struct backing *backing, struct evhttp_request *request)
{
    struct per_squid *squid = squid_for(backing, request);
    if (!squid)
        return;
    char *text = parameter(request, "url");
    struct buffer spelled = {0};
    /* Other clients than browsers send some letters as they are. */
    if (objects_find(&engine_model(squid->engine)->objects, span_of(text)))
        buffer_add(&spelled, span_of(text));
    else if (typed_url_spell(span_of(text), true, &spelled))
        buffer_clear(&spelled);
    if (spelled.length)
        inquiries_add(
            backing->inquiries, request,
            explanation_inquiry(squid->engine, buffer_span(&spelled), squid->drift.tunnels_https));
    else
        send_error(request, HTTP_BADREQUEST, "give an http or https URL of at most 8,192 bytes");
    buffer_free(&spelled);
    free(text);
}

static void get_groups(const struct backing *backing, struct evhttp_request *request)
{
    inquiries_add(backing->inquiries, request, graph_groups_inquiry(backing->core->engine));
}

static void get_graph(const struct backing *backing, struct evhttp_request *request)
{
    char *group = parameter(request, "group");
    inquiries_add(backing->inquiries, request,
                  graph_inquiry(backing->core->engine, span_of(group)));
    free(group);
}

/* Answers with what store.saves will be once the model as it is now is on the disk. */
static void post_save(const struct backing *backing, struct evhttp_request *request)
{
    struct saver *saver = &backing->core->saver;
    uint64_t saves = saver->store ? counter_get(store_counters(saver->store), COUNT_SAVES) : 0;
    history_save(backing->history);
    saver_save_soon(saver);
    send_json(request, HTTP_OK, json_pack("{sI}", "saves", (json_int_t)saves + 1 + saver->saving));
}

static void set_paused(const struct backing *backing, struct evhttp_request *request, bool paused)
{
    engine_pause(backing->core->engine, paused);
    saver_save_soon(&backing->core->saver);
    log_info("prefetching was %s", paused ? "paused" : "resumed");
    const struct state_info *state = &state_table[core_state(backing->core)];
    send_json(request, HTTP_OK, json_pack("{ssss}", "state", state->name, "reason", state->reason));
}

static void post_pause(const struct backing *backing, struct evhttp_request *request)
{
    set_paused(backing, request, true);
}

static void post_resume(const struct backing *backing, struct evhttp_request *request)
{
    set_paused(backing, request, false);
}

static void post_forget(const struct backing *backing, struct evhttp_request *request)
{
    char *host = parameter(request, "host");
    if (url_is_host(span_of(host))) {
        json_int_t count = (json_int_t)engine_forget(backing->core->engine, span_of(host));
        outcomes_forget(backing->outcomes, span_of(host));
        saver_save_soon(&backing->core->saver);
        send_json(request, HTTP_OK, json_pack("{sI}", "forgotten", count));
    } else {
        send_error(request, HTTP_BADREQUEST, "the query needs host=, with a host name alone");
    }
    free(host);
}

static void get_health(const struct backing *backing, struct evhttp_request *request)
{
    const struct drift *drift = &connection_worst(backing->core)->drift;
    bool is_well = !drift_is_unhealthy(drift);
    struct buffer text = {0};
    buffer_printf(&text, "%s\n", is_well ? "ok" : connection_table[drift->state].meaning);
    send_text(request, is_well ? HTTP_OK : HTTP_SERVUNAVAIL, "text/plain", buffer_span(&text));
    buffer_free(&text);
}

static void get_status(const struct backing *backing, struct evhttp_request *request)
{
    send_json(request, HTTP_OK, status_document(backing->core, backing->history));
}

static void get_meanings(const struct backing *backing, struct evhttp_request *request)
{
    (void)backing;
    send_json(request, HTTP_OK, status_meanings());
}

static void get_history(const struct backing *backing, struct evhttp_request *request)
{
    char *period = parameter(request, "period");
    json_t *document = history_document(backing->history, *period ? period : "day");
    if (document)
        send_json(request, HTTP_OK, document);
    else
        send_error(request, HTTP_BADREQUEST, "period= must be hour, day, week or month");
    free(period);
}

static void get_outcomes(const struct backing *backing, struct evhttp_request *request)
{
    send_json(request, HTTP_OK, outcomes_document(backing->outcomes));
}

static void get_updates(const struct backing *backing, struct evhttp_request *request)
{
    send_json(request, HTTP_OK, updates_document(backing->core));
}

static void get_ranges(const struct backing *backing, struct evhttp_request *request)
{
    struct per_squid *squid = squid_for(backing, request);
    if (!squid)
        return;
    const struct range_hosts *all = engine_range_hosts(squid->engine);
    json_t *hosts = json_array();
    for (const struct range_host *host = all->hosts; host < all->hosts + RANGE_HOSTS_MOST; host++)
        if (range_host_is_advised(host))
            json_array_append_new(hosts,
                                  json_pack("{sosIsIsIsI}", "host", json_text(span_of(host->name)),
                                            "files", (json_int_t)host->files, "file_bytes",
                                            (json_int_t)host->file_bytes, "upstream_bytes",
                                            (json_int_t)host->upstream_bytes, "largest_bytes",
                                            (json_int_t)host->largest_bytes));
    send_json(request, HTTP_OK, json_pack("{so}", "hosts", hosts));
}

static void get_duplicates(const struct backing *backing, struct evhttp_request *request)
{
    struct per_squid *squid = squid_for(backing, request);
    if (squid)
        send_json(request, HTTP_OK, duplicates_document(squid->engine));
}

const struct route routes[] = {
    {"/", EVHTTP_REQ_GET, false, get_asset},
    {"/dashboard.css", EVHTTP_REQ_GET, false, get_asset},
    {"/dashboard.js", EVHTTP_REQ_GET, false, get_asset},
    {"/clusters.js", EVHTTP_REQ_GET, false, get_asset},
    {"/chart.js", EVHTTP_REQ_GET, false, get_asset},
    {"/jobs.js", EVHTTP_REQ_GET, false, get_asset},
    {"/show.js", EVHTTP_REQ_GET, false, get_asset},
    {"/unlocked.js", EVHTTP_REQ_GET, false, get_asset},
    {"/metrics", EVHTTP_REQ_GET, false, get_metrics},
    {"/healthz", EVHTTP_REQ_GET, false, get_health},
    {"/status", EVHTTP_REQ_GET, false, get_status},
    {"/meanings", EVHTTP_REQ_GET, false, get_meanings},
    {"/history", EVHTTP_REQ_GET, false, get_history},
    {"/outcomes", EVHTTP_REQ_GET, true, get_outcomes},
    {"/updates", EVHTTP_REQ_GET, true, get_updates},
    {"/ranges", EVHTTP_REQ_GET, true, get_ranges},
    {"/duplicates", EVHTTP_REQ_GET, true, get_duplicates},
    {"/explain", EVHTTP_REQ_GET, true, get_explanation},
    {"/groups", EVHTTP_REQ_GET, true, get_groups},
    {"/graph", EVHTTP_REQ_GET, true, get_graph},
    {"/pause", EVHTTP_REQ_POST, true, post_pause},
    {"/resume", EVHTTP_REQ_POST, true, post_resume},
    {"/save", EVHTTP_REQ_POST, true, post_save},
    {"/forget", EVHTTP_REQ_POST, true, post_forget},
    {"/jobs", EVHTTP_REQ_POST, true, post_jobs},
    {"/jobs", EVHTTP_REQ_GET, true, get_jobs},
    {"/jobs", EVHTTP_REQ_DELETE, true, delete_jobs},
    {"/purge", EVHTTP_REQ_POST, true, post_purge},
    {"/prefetch", EVHTTP_REQ_POST, true, post_prefetch},
    {"/prefetch", EVHTTP_REQ_GET, true, get_prefetch},
    {"/prefetch", EVHTTP_REQ_DELETE, true, delete_prefetch},
    {0},
};
