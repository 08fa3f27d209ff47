#include "daemon/admin.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/log.h"
#include "daemon/admin_gate.h"
#include "daemon/listener.h"
#include "daemon/status.h"
#include "daemon/token.h"

#include <event2/buffer.h>
#include <event2/http.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    HEAD_MOST_BYTES = 32 * 1024,
    BODY_MOST_BYTES = 4 << 20,
    TIMEOUT_S = 10,
    STATUS_UNAUTHORIZED = 401,
};

struct admin {
    struct core *core;
    struct evhttp *server;
    struct admin_gate *gate;
    struct token token;
    struct error token_error; /* why there is none */
    bool has_token;
};

static void send_text(struct evhttp_request *request, int code, const char *type, struct span body)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
        evbuffer_add(evhttp_request_get_output_buffer(request), body.data, body.length);
    evhttp_send_reply(request, code, NULL, NULL);
}

/* Takes over the document. */
static void send_json(struct evhttp_request *request, int code, json_t *document)
{
    char *text = json_dumps(document, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
    send_text(request, code, "application/json", span_of(text));
    free(text);
    json_decref(document);
}

static void send_error(struct evhttp_request *request, int code, const char *reason)
{
    /* The reason may quote a path that is not UTF-8. */
    struct buffer text = {0};
    buffer_add_printable(&text, span_of(reason));
    send_json(request, code, json_pack("{ss}", "error", buffer_text(&text)));
    buffer_free(&text);
}

static void get_health(struct core *core, struct evhttp_request *request)
{
    (void)core;
    send_text(request, HTTP_OK, "text/plain", SPAN("ok\n"));
}

static void get_status(struct core *core, struct evhttp_request *request)
{
    send_json(request, HTTP_OK, status_document(core));
}

static bool is_batch(const json_t *urls)
{
    struct url url;
    for (size_t i = 0; i < json_array_size(urls); i++)
        if (!url_parse(span_of(json_string_value(json_array_get(urls, i))), &url))
            return false;
    return json_array_size(urls) && json_array_size(urls) <= WARMING_MOST_URLS;
}

static void post_prefetch(struct core *core, struct evhttp_request *request)
{
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    json_t *order =
        json_loadb((const char *)evbuffer_pullup(body, -1), evbuffer_get_length(body), 0, NULL);
    const json_t *urls = json_object_get(order, "urls");
    bool valid = is_batch(urls);
    bool now = json_is_true(json_object_get(order, "now"));
    uint64_t number = valid ? warming_begin(core->warming, urls, now) : 0;
    if (number)
        send_json(request, HTTP_OK, json_pack("{sI}", "batch", (json_int_t)number));
    else if (valid)
        send_error(request, HTTP_SERVUNAVAIL, "too many prefetch commands are running");
    else
        send_error(request, HTTP_BADREQUEST,
                   "the body must be JSON whose \"urls\" are 1 to 256 http or https URLs");
    json_decref(order);
}

/* From the query "batch=N", or 0. */
static uint64_t batch_number(struct evhttp_request *request)
{
    struct span query = span_of(evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request)));
    uint64_t number;
    bool named = span_equal(span_cut(&query, '='), SPAN("batch"));
    return named && span_to_number(query, &number) ? number : 0;
}

static void get_prefetch(struct core *core, struct evhttp_request *request)
{
    json_t *report = warming_report(core->warming, batch_number(request));
    if (report)
        send_json(request, HTTP_OK, report);
    else
        send_error(request, HTTP_NOTFOUND,
                   "the daemon has no such batch: it has restarted, or was not asked for a minute");
}

static void delete_prefetch(struct core *core, struct evhttp_request *request)
{
    warming_end(core->warming, batch_number(request));
    send_json(request, HTTP_OK, json_object());
}

struct route {
    const char *path;
    enum evhttp_cmd_type method; /* GET stands for HEAD too */
    bool needs_token;
    void (*handle)(struct core *core, struct evhttp_request *request);
};

static const struct route routes[] = {
    {"/healthz", EVHTTP_REQ_GET, false, get_health},
    {"/status", EVHTTP_REQ_GET, false, get_status},
    {"/prefetch", EVHTTP_REQ_POST, true, post_prefetch},
    {"/prefetch", EVHTTP_REQ_GET, true, get_prefetch},
    {"/prefetch", EVHTTP_REQ_DELETE, true, delete_prefetch},
};

static void follow_route(struct admin *admin, const struct route *route,
                         struct evhttp_request *request)
{
    const char *given =
        evhttp_find_header(evhttp_request_get_input_headers(request), "Authorization");
    if (route->needs_token && !admin->has_token) {
        send_error(request, HTTP_SERVUNAVAIL, admin->token_error.text);
    } else if (route->needs_token && !token_admits(&admin->token, span_of(given))) {
        evhttp_add_header(evhttp_request_get_output_headers(request), "WWW-Authenticate", "Bearer");
        send_error(request, STATUS_UNAUTHORIZED,
                   "this needs the token in admin.token, in the running daemon's state.dir");
    } else {
        route->handle(admin->core, request);
    }
}

static const char *method_names(enum evhttp_cmd_type method)
{
    return method == EVHTTP_REQ_GET ? "GET, HEAD" : method == EVHTTP_REQ_POST ? "POST" : "DELETE";
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct span path = span_of(evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request)));
    enum evhttp_cmd_type method = evhttp_request_get_command(request);
    const struct route *found = NULL;
    struct buffer allowed = {0};
    for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++) {
        if (!span_equal(path, span_of(route->path)))
            continue;
        buffer_printf(&allowed, "%s%s", allowed.length ? ", " : "", method_names(route->method));
        if (route->method == (method == EVHTTP_REQ_HEAD ? EVHTTP_REQ_GET : method))
            found = route;
    }
    if (found) {
        follow_route(context, found, request);
    } else if (allowed.length) {
        evhttp_add_header(evhttp_request_get_output_headers(request), "Allow", allowed.data);
        send_error(request, HTTP_BADMETHOD, "this page does not take that method");
    } else {
        send_error(request, HTTP_NOTFOUND, "there is no such page");
    }
    buffer_free(&allowed);
}

static void establish_token(struct admin *admin)
{
    struct error *error = &admin->token_error;
    admin->has_token = token_establish(admin->core->settings->state_dir, &admin->token, error);
    if (!admin->has_token) {
        error_set(error, "the daemon has no admin token: %s", error->text);
        log_warning("%s; commands that need one will fail", error->text);
    }
}

struct admin *admin_new(struct event_base *base, struct core *core, struct error *error)
{
    int socket = listener_open(&core->settings->admin_listen, "admin.listen", error);
    if (socket < 0)
        return NULL;
    struct admin *admin = alloc_zeroed(1, sizeof *admin);
    admin->core = core;
    establish_token(admin);
    admin->server = evhttp_new(base);
    evhttp_set_allowed_methods(admin->server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_POST |
                                                  EVHTTP_REQ_DELETE);
    evhttp_set_max_headers_size(admin->server, HEAD_MOST_BYTES);
    evhttp_set_max_body_size(admin->server, BODY_MOST_BYTES);
    evhttp_set_timeout(admin->server, TIMEOUT_S);
    evhttp_set_gencb(admin->server, on_request, admin);
    admin->gate = admin_gate_new(base, admin->server, socket, HEAD_MOST_BYTES + BODY_MOST_BYTES,
                                 &core->counters);
    if (!admin->gate) {
        error_set(error, "admin.listen: cannot accept connections");
        close(socket);
        admin_free(admin);
        return NULL;
    }
    return admin;
}

void admin_free(struct admin *admin)
{
    if (!admin)
        return;
    admin_gate_free(admin->gate);
    evhttp_free(admin->server);
    free(admin);
}
