/* Keeps a request's headers as two numbers: browsers send few distinct sets of them. */
#ifndef INKLING_REPLAY_LOG_REQUEST_HEADERS_H
#define INKLING_REPLAY_LOG_REQUEST_HEADERS_H

#include "base/buffer.h"
#include "replay/log/names.h"
#include "replay/log/record.h"

/* Once `texts` is full, new headers are dropped. */
void request_headers_keep(struct names *texts, const struct request_event *event,
                          struct trace_request *request, struct buffer *scratch);

/* The event then points into `texts`. */
void request_headers_restore(const struct names *texts, const struct trace_request *request,
                             struct request_event *event);

#endif
