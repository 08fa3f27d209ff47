#include "daemon/admin/reply.h"

#include "base/json_text.h"

#include <event2/buffer.h>
#include <stdlib.h>

void send_text(struct evhttp_request *request, int code, const char *type, struct span body)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
        evbuffer_add(evhttp_request_get_output_buffer(request), body.data, body.length);
    evhttp_send_reply(request, code, NULL, NULL);
}

void send_json(struct evhttp_request *request, int code, json_t *document)
{
    char *text = json_dumps(document, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
    send_text(request, code, "application/json", span_of(text));
    free(text);
    json_decref(document);
}

void send_error(struct evhttp_request *request, int code, const char *reason)
{
    send_json(request, code, json_pack("{so}", "error", json_text(span_of(reason))));
}
