/* Replies on the admin port. */
#ifndef INKLING_DAEMON_ADMIN_REPLY_H
#define INKLING_DAEMON_ADMIN_REPLY_H

#include "base/span.h"

#include <event2/http.h>
#include <jansson.h>

void send_text(struct evhttp_request *request, int code, const char *type, struct span body);

/* Takes over the document. */
void send_json(struct evhttp_request *request, int code, json_t *document);

void send_error(struct evhttp_request *request, int code, const char *reason);

#endif
