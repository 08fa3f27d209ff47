/* What the parsers tell the engine. An event owns nothing: its spans last for the call that it
 * is passed to. A zeroed field means "unknown". */
#ifndef INKLING_BASE_EVENT_H
#define INKLING_BASE_EVENT_H

#include "base/span.h"

/* The request headers that a prefetch may repeat when a reply varies on them. */
enum vary_header {
    VARY_ACCEPT_ENCODING,
    VARY_ACCEPT_LANGUAGE,
    VARY_USER_AGENT,
    VARY_ACCEPT,
    VARY_ORIGIN,
    VARY_HEADER_COUNT,
};

/* In a mask of (1 << header): the reply also varies on something else, such as Cookie or "*". */
enum {
    VARY_OTHER = 1 << VARY_HEADER_COUNT
};

/* The header's name, as sent. */
const char *vary_header_name(enum vary_header header);

/* What a browser will use a reply for, by Sec-Fetch-Dest or else by Accept. */
enum destination {
    DESTINATION_UNKNOWN,
    DESTINATION_PAGE,
    DESTINATION_FRAME,
    DESTINATION_EMBEDDED, /* a script, style, font, image, or a script's own request */
};

/* The start of a range that counts from the end, has several parts, or cannot be read. No file is
 * that long, and sums of it do not wrap. */
#define BYTE_RANGE_FAR (UINT64_C(1) << 50)

/* What a Range header asks for. A zeroed one stands for a request without the header. */
struct byte_range {
    uint64_t first;
    uint64_t length; /* 0 if it has no stated end */
    bool is_asked;
};

static inline uint64_t byte_range_end(struct byte_range range)
{
    return range.first + range.length;
}

struct request_event {
    int64_t time_ms;    /* when the request began */
    struct span client; /* an address, or a host name from a log */
    struct span label;  /* a group chosen by Squid */
    struct span squid;  /* its name, in a farm */
    struct span url;
    struct span store_id; /* the key that a store ID helper gave it; only the feed tells */
    struct span referrer; /* never saved; only its origin is ever sent */
    struct span headers[VARY_HEADER_COUNT]; /* byte for byte, as Squid compares them */
    uint32_t unusual_headers; /* see unusual_header_bit(); 0 where the names are not shown */
    struct byte_range range;  /* not known from a plain log */
    enum destination destination;
    uint16_t fetch_metadata; /* see wire/http/fetch_metadata.h */
    bool is_get;
    bool has_cookie;
    bool authorized;  /* it carried Authorization */
    bool ranged;      /* it asked for less than the whole object */
    bool reload;      /* it forbade the use of a cached copy */
    bool belated;     /* we heard of it too late to act on it */
    bool tunnel;      /* CONNECT */
    bool speculative; /* a prefetch, ours or a browser's: it carried Sec-Purpose */
};

/* Whether it comes from a downloader, which may be kept waiting for a range if it then finishes
 * sooner. Players leave their ranges open, or run in a browser, which names the page. */
static inline bool request_may_wait(const struct request_event *request)
{
    return request->range.length && !request->referrer.length &&
           request->destination == DESTINATION_UNKNOWN;
}

enum cache_result {
    RESULT_MISS,        /* the body came from upstream */
    RESULT_HIT,         /* nothing went upstream */
    RESULT_REVALIDATED, /* a round trip upstream, but no body */
    RESULT_JOINED,      /* it waited for a transfer that was under way */
    RESULT_LOCAL,       /* Squid refused or answered it itself */
};

/* By Content-Type, as far as it matters here. */
enum media {
    MEDIA_OTHER,
    MEDIA_HTML,
    MEDIA_CSS,
    MEDIA_HLS,
    MEDIA_DASH,
};

/* By Content-Type, so broadly that one URL's replies stay within a class. Saved models hold it. */
enum content_class {
    CONTENT_UNKNOWN,
    CONTENT_HTML,
    CONTENT_TEXT, /* also scripts, JSON and XML */
    CONTENT_IMAGE,
    CONTENT_BINARY,
};

/* Any other value is a hash of the Access-Control-Allow-Origin header. */
enum {
    CORS_UNKNOWN,
    CORS_NONE,
};

/* What a reply's headers say of it. */
struct reply_facts {
    unsigned status;
    bool storable;          /* a shared cache may store it, and serve it without asking again */
    bool explicit_lifetime; /* from s-maxage, max-age or Expires, not from a heuristic */
    bool page;              /* HTML */
    bool audiovisual;
    uint8_t media;   /* enum media */
    uint8_t content; /* enum content_class */
    uint8_t cors;
    uint32_t validator;  /* a hash of ETag and Last-Modified; 0 if it has neither */
    uint8_t vary;        /* a mask of vary_header and VARY_OTHER */
    uint32_t lifetime_s; /* how long a new copy stays fresh; 0 if unknown */
    uint32_t age_s;      /* how much of that this copy has used */
    uint32_t retry_after_s;

    /* For storage_judge(), which knows one Squid's rules. */
    bool shareable;       /* nothing forbids a shared cache to keep it, if it gives it a lifetime */
    bool strict;          /* it may never be served past its own lifetime */
    uint32_t unchanged_s; /* from Last-Modified until the copy was made; 0 if unknown */

    /* Last-Modified and Date, in Unix time by the origin's clock. */
    uint32_t modified_s;
    uint32_t date_s;

    bool whole_range; /* it was a 206 with every byte: the status says 200, but Squid stores none */
    uint32_t
        unusual_vary;  /* the headers outside `vary` that it varies on, if a client sends them */
    uint64_t size;     /* of the whole object, also when the reply was a range or a 304 */
    uint64_t offset;   /* at which a range starts */
    struct span links; /* the Link header */
};

struct reply_event {
    struct request_event request;
    int64_t time_ms; /* when the reply ended */
    enum cache_result result;
    bool aborted;
    bool unshown;       /* its request has not been reported */
    bool origin_failed; /* and Squid served its stale copy instead */
    bool fetched_whole; /* for a range or a 304, Squid asked for all, or on a miss would have */
    uint64_t bytes;     /* sent to the client */
    uint64_t upstream_bytes; /* received for it, if that is known to be more */
    struct span server;      /* the origin's address, if Squid contacted it directly */
    uint32_t dns_ms;         /* for which a tunnel waited for DNS */
    struct reply_facts facts;
    struct span body; /* a playlist seen in passing: such an event tells nothing else */
    struct span body_encoding;
};

static inline uint64_t reply_upstream_bytes(const struct reply_event *reply)
{
    return reply->upstream_bytes > reply->bytes ? reply->upstream_bytes : reply->bytes;
}

static inline bool reply_is_range(const struct reply_event *reply)
{
    return reply->facts.status == 206 || reply->facts.whole_range;
}

/* Whether its transfer from upstream, if it needs one, brings a whole copy. */
static inline bool reply_takes_all(const struct reply_event *reply)
{
    return reply->fetched_whole
               ? reply->upstream_bytes >= reply->facts.size
               : reply->facts.status == 200 && !reply->facts.whole_range && !reply->aborted;
}

/* The processor time of all of Squid's processes, in the interval that ends at `time_ms`. */
struct processor_event {
    int64_t time_ms;
    int64_t interval_ms;
    double used_ms;
};

/* What came in over the upstream link, in the interval that ends at `time_ms`. */
struct load_event {
    int64_t time_ms;
    int64_t interval_ms;
    uint64_t user_bytes; /* all but our own */
    uint64_t own_bytes;
    int64_t lag_ms;  /* how long this machine took over the reading: a sign of a busy processor */
    bool unreadable; /* the load is unknown from now until the next event */
};

#endif
