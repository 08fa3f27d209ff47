#include "daemon/admin/backing.h"

#include "daemon/admin/reply.h"
#include "wire/feed.h"

#include <event2/keyvalq_struct.h>

char *parameter(struct evhttp_request *request, const char *name)
{
    struct evkeyvalq pairs;
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request));
    evhttp_parse_query_str(query ? query : "", &pairs);
    char *value = span_copy(span_of(evhttp_find_header(&pairs, name)));
    evhttp_clear_headers(&pairs);
    return value;
}

struct per_squid *squid_for(const struct backing *backing, struct evhttp_request *request)
{
    const char *name =
        evhttp_find_header(evhttp_request_get_input_headers(request), SQUID_NAME_HEADER);
    struct per_squid *squid = core_squid(backing->core, span_of(name));
    if (!squid)
        send_error(request, HTTP_BADREQUEST,
                   "there are several Squids: name one of the [squids.NAME] sections with --squid");
    return squid;
}
