#include "daemon/admin/admin.h"

#include "base/alloc.h"
#include "base/buffer.h"
#include "base/log.h"
#include "daemon/admin/gate.h"
#include "daemon/admin/rebinding.h"
#include "daemon/admin/reply.h"
#include "daemon/admin/routes.h"
#include "daemon/admin/token.h"
#include "daemon/intake/listener.h"
#include "daemon/record/connection.h"

#include <event2/event.h>
#include <event2/http.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    HEAD_MOST_BYTES = 32 * 1024,
    BODY_MOST_BYTES = 4 << 20,
    TIMEOUT_S = 10,
    TOKEN_RETRY_S = 1,
    STATUS_UNAUTHORIZED = 401,
    STATUS_FORBIDDEN = 403,
};

struct admin {
    struct backing backing;
    struct evhttp *server;
    struct admin_gate *gate;
    struct token token;
    struct error token_error; /* why there is none */
    struct event *token_retry;
    bool has_token;
};

static void follow_route(struct admin *admin, const struct route *route,
                         struct evhttp_request *request)
{
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
    bool admitted =
        admin->has_token &&
        token_admits(&admin->token, span_of(evhttp_find_header(headers, "Authorization")));
    if (!admitted && rebinding_suspects(headers, admin->backing.core->settings->admin_names)) {
        send_error(request, STATUS_FORBIDDEN,
                   "a browser must use an address, or a name that is listed in admin.names");
    } else if (route->needs_token && !admin->has_token) {
        send_error(request, HTTP_SERVUNAVAIL, admin->token_error.text);
    } else if (route->needs_token && !admitted) {
        evhttp_add_header(evhttp_request_get_output_headers(request), "WWW-Authenticate", "Bearer");
        send_error(request, STATUS_UNAUTHORIZED,
                   "this needs the token in admin.token, in the running daemon's state.dir");
    } else {
        route->handle(&admin->backing, request);
    }
}

static const char *method_names(enum evhttp_cmd_type method)
{
    return method == EVHTTP_REQ_GET ? "GET, HEAD" : method == EVHTTP_REQ_POST ? "POST" : "DELETE";
}

/* Without the snippet, Squid lets its users reach this port as localhost. */
static bool may_be_a_proxy_user(const struct admin *admin, struct evhttp_request *request)
{
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
    return connection_is_unguarded(admin->backing.core) &&
           (evhttp_find_header(headers, "Via") || evhttp_find_header(headers, "X-Forwarded-For"));
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct span path = span_of(evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request)));
    enum evhttp_cmd_type method = evhttp_request_get_command(request);
    const struct route *found = NULL;
    struct buffer allowed = {0};
    for (const struct route *route = routes; route->path; route++) {
        if (!span_equal(path, span_of(route->path)))
            continue;
        buffer_printf(&allowed, "%s%s", allowed.length ? ", " : "", method_names(route->method));
        if (route->method == (method == EVHTTP_REQ_HEAD ? EVHTTP_REQ_GET : method))
            found = route;
    }
    if (may_be_a_proxy_user(context, request)) {
        send_error(request, 403,
                   "while Squid is not connected, no request is taken through a proxy");
    } else if (found) {
        follow_route(context, found, request);
    } else if (allowed.length) {
        evhttp_add_header(evhttp_request_get_output_headers(request), "Allow", allowed.data);
        send_error(request, HTTP_BADMETHOD, "this page does not take that method");
    } else {
        send_error(request, HTTP_NOTFOUND, "there is no such page");
    }
    buffer_free(&allowed);
}

/* A failure may pass, as that of a full disk does. Commands read the file before they ask, so the
 * next try cannot wait for a request. */
static bool establish_token(struct admin *admin)
{
    struct error *error = &admin->token_error;
    admin->has_token =
        token_establish(admin->backing.core->settings->state_dir, &admin->token, error);
    if (!admin->has_token) {
        error_set(error, "the daemon has no admin token: %s", error->text);
        event_add(admin->token_retry, &(struct timeval){TOKEN_RETRY_S, 0});
    }
    return admin->has_token;
}

static void on_token_retry(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    if (establish_token(context))
        log_info("the daemon now has an admin token");
}

struct admin *admin_new(struct event_base *base, struct core *core, struct error *error)
{
    int socket = listener_open(&core->settings->admin_listen, "admin.listen", error);
    if (socket < 0)
        return NULL;
    struct admin *admin = alloc_zeroed(1, sizeof *admin);
    admin->backing.core = core;
    admin->token_retry = evtimer_new(base, on_token_retry, admin);
    if (!establish_token(admin))
        log_warning("%s; commands that need one will fail", admin->token_error.text);
    admin->backing.inquiries = inquiries_new(base);
    admin->backing.history = history_new(base, core);
    admin->backing.outcomes = outcomes_new(core->engine);
    admin->server = evhttp_new(base);
    evhttp_set_allowed_methods(admin->server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_POST |
                                                  EVHTTP_REQ_DELETE);
    evhttp_set_max_headers_size(admin->server, HEAD_MOST_BYTES);
    evhttp_set_max_body_size(admin->server, BODY_MOST_BYTES);
    evhttp_set_timeout(admin->server, TIMEOUT_S);
    evhttp_set_gencb(admin->server, on_request, admin);
    admin->gate = admin_gate_new(base, admin->server, socket, HEAD_MOST_BYTES + BODY_MOST_BYTES,
                                 &core->counters, admin->backing.inquiries);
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
    event_free(admin->token_retry);
    admin_gate_free(admin->gate);
    inquiries_free(admin->backing.inquiries);
    evhttp_free(admin->server);
    history_free(admin->backing.history);
    outcomes_free(admin->backing.outcomes);
    free(admin);
}
