#include "daemon/admin.h"

#include "base/alloc.h"
#include "daemon/listener.h"
#include "daemon/status.h"

#include <event2/buffer.h>
#include <event2/http.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    HEAD_MOST_BYTES = 32 * 1024,
    BODY_MOST_BYTES = 4 << 20,
    TIMEOUT_S = 10,
};

struct admin {
    struct core *core;
    struct evhttp *server;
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

static void on_request(struct evhttp_request *request, void *context)
{
    struct admin *admin = context;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    if (path && strcmp(path, "/status") == 0)
        send_json(request, HTTP_OK, status_document(admin->core));
    else
        send_json(request, HTTP_NOTFOUND, json_pack("{ss}", "error", "there is no such page"));
}

struct admin *admin_new(struct event_base *base, struct core *core, struct error *error)
{
    int socket = listener_open(&core->settings->admin_listen, "admin.listen", error);
    if (socket < 0)
        return NULL;
    struct admin *admin = alloc_zeroed(1, sizeof *admin);
    admin->core = core;
    admin->server = evhttp_new(base);
    evhttp_set_allowed_methods(admin->server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(admin->server, HEAD_MOST_BYTES);
    evhttp_set_max_body_size(admin->server, BODY_MOST_BYTES);
    evhttp_set_timeout(admin->server, TIMEOUT_S);
    evhttp_set_gencb(admin->server, on_request, admin);
    if (evhttp_accept_socket(admin->server, socket) != 0) {
        error_set(error, "admin.listen: cannot accept connections");
        close(socket);
        admin_free(admin);
        return NULL;
    }
    return admin;
}

void admin_free(struct admin *admin)
{
    if (admin)
        evhttp_free(admin->server);
    free(admin);
}
