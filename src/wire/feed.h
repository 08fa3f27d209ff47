/* The log feed: one line from Squid for each finished request. docs/internals/squid.md gives the
 * format. */
#ifndef INKLING_WIRE_FEED_H
#define INKLING_WIRE_FEED_H

#include "base/event.h"

/* Squid logs only the values of headers, and a credential must not be logged. So the snippet
 * sets this note on a request that carries Authorization. */
#define FEED_NOTE_AUTHORIZED "inkling_authorized"

/* The note on a request that the snippet has kept from ICAP, so that the feed must tell of it. */
#define FEED_NOTE_UNSHOWN "inkling_unshown"

/* The ICAP header and the note that name a Squid in a farm. */
#define SQUID_NAME_HEADER "X-Inkling-Squid"
#define FEED_NOTE_SQUID "inkling_squid"

/* Marks the request by which the daemon has Squid ask the service at ICAP_CHECK_PATH. */
#define GREETING_HEADER "X-Inkling-Greeting"

/* Stands for only-if-cached, on the way to the front of a CARP array. */
#define ARRAY_PROBE_HEADER "X-Inkling-Probe"

/* Marks a document that is fetched to be read, however large, whether or not Squid can keep it. */
#define READ_HEADER "X-Inkling-Read"

/* Tells the snippet what a prefetch's reply must be like, in any of these words. */
#define EXPECT_HEADER "X-Inkling-Expect"
#define EXPECT_NO_HTML "no_html"
#define EXPECT_CORS "cors"
#define EXPECT_DIGITS "digits_%d" /* at least, in Content-Length */
enum {
    EXPECT_LEAST_DIGITS = 3,
    EXPECT_MOST_DIGITS = 6, /* an error page or a stand-in is shorter than that */
};

/* The note that Squid sets on a hit in the long-term Squid, or in a member of its CARP array. */
#define FEED_NOTE_LONG_TERM "inkling_long_term"

/* The ICAP header, and the note, through which Squid may name a client's group. */
#define GROUP_LABEL_NAME "X-Inkling-Group"

/* What follows `logformat NAME` in squid.conf. */
extern const char feed_logformat[];
extern const char feed_tunnel_logformat[];

/* Squid opens a connection for each of the two. */
enum {
    FEED_CONNECTIONS_PER_PROCESS = 2
};

/* Reads a line without its line ending. Values are unquoted in place, and the event points into
 * the line. Its times are Squid's: Unix time in milliseconds. */
bool feed_parse(char *line, size_t length, struct reply_event *event);

/* What one of Squid's result tags, such as TCP_MEM_HIT_ABORTED, means. */
enum cache_result feed_result(struct span tag, bool *aborted);

/* Corrects that by the hierarchy code, such as HIER_NONE. A miss that went nowhere has shared
 * another request's transfer, or else got an error of Squid's own. */
enum cache_result feed_result_on_route(enum cache_result result, struct span route,
                                       unsigned status);

#endif
