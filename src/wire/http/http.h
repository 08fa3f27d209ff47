/* Request and reply heads of HTTP/1. Results point into the text given. */
#ifndef INKLING_WIRE_HTTP_HTTP_H
#define INKLING_WIRE_HTTP_HTTP_H

#include "base/event.h"
#include "wire/http/freshness.h"

/* Room in which headers that were sent on several lines are joined. */
struct http_scratch {
    char text[8192];
};

const char *http_reply_header_name(enum reply_header header);

/* Takes the next "Name: value" line from `rest`, passing over lines without a colon. False at
 * the end of the headers. */
bool http_next_header(struct span *rest, struct span *name, struct span *value);

/* The first value of a header in a head that starts with its request or status line. */
struct span http_find_header(struct span head, struct span name);

/* From the values of Sec-Fetch-Dest, which browsers send over TLS only, and of Accept. */
enum destination http_destination(struct span fetch_destination, struct span accept);

/* Sets `range` and `ranged` from the value of a Range header, which may be empty. */
void http_note_range(struct request_event *event, struct span header);

/* Whether a request's Cache-Control or Pragma keeps a cached copy from being used as it is. */
bool http_is_reload(struct span control);

/* Reads a request line and its headers. Fills all of `event` but the time, client, label and Squid.
 */
bool http_parse_request(struct span head, struct request_event *event,
                        struct http_scratch *scratch);

/* Reads a status line and its headers. `now_s` is Unix time, and stands in for a missing Date. */
bool http_parse_reply(struct span head, int64_t now_s, struct reply_facts *facts,
                      struct http_scratch *scratch);

#endif
