#include "daemon/admin/inquiries.h"

#include "base/alloc.h"
#include "daemon/admin/reply.h"

#include <event2/event.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_INQUIRIES = 32 /* one for each connection */
};

struct waiting {
    struct inquiry *inquiry;
    struct evhttp_request *request;
    const struct evhttp_connection *connection;
};

struct inquiries {
    struct event *timer;
    struct waiting queue[MOST_INQUIRIES]; /* only the first has begun, which bounds their memory */
    size_t count;
};

static void inquiry_free(struct inquiry *inquiry)
{
    if (inquiry->release)
        inquiry->release(inquiry);
    json_decref(inquiry->document);
    free(inquiry);
}

static struct waiting take(struct inquiries *inquiries, size_t at)
{
    struct waiting taken = inquiries->queue[at];
    memmove(&inquiries->queue[at], &inquiries->queue[at + 1],
            (--inquiries->count - at) * sizeof taken);
    return taken;
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct inquiries *inquiries = context;
    if (inquiries->count && inquiries->queue[0].inquiry->step(inquiries->queue[0].inquiry)) {
        struct waiting done = take(inquiries, 0);
        if (done.inquiry->absence)
            send_error(done.request, HTTP_NOTFOUND, done.inquiry->absence);
        else
            send_json(done.request, HTTP_OK, json_incref(done.inquiry->document));
        inquiry_free(done.inquiry);
    }
    if (inquiries->count)
        event_add(inquiries->timer, &(struct timeval){0});
}

struct inquiries *inquiries_new(struct event_base *base)
{
    struct inquiries *inquiries = alloc_zeroed(1, sizeof *inquiries);
    inquiries->timer = evtimer_new(base, on_timer, inquiries);
    return inquiries;
}

void inquiries_free(struct inquiries *inquiries)
{
    while (inquiries->count)
        inquiries_note_closing(inquiries, inquiries->queue[0].connection);
    event_free(inquiries->timer);
    free(inquiries);
}

void inquiries_add(struct inquiries *inquiries, struct evhttp_request *request,
                   struct inquiry *inquiry)
{
    if (inquiries->count == MOST_INQUIRIES) {
        inquiry_free(inquiry);
        send_error(request, HTTP_SERVUNAVAIL, "too many such requests are waiting");
        return;
    }
    inquiries->queue[inquiries->count++] =
        (struct waiting){inquiry, request, evhttp_request_get_connection(request)};
    event_add(inquiries->timer, &(struct timeval){0});
}

void inquiries_note_closing(struct inquiries *inquiries, const struct evhttp_connection *connection)
{
    for (size_t at = 0; at < inquiries->count; at++) {
        if (inquiries->queue[at].connection != connection)
            continue;
        struct waiting dropped = take(inquiries, at);
        /* A connection frees its request, unless it has failed and left that to us. */
        if (!evhttp_request_get_connection(dropped.request))
            evhttp_request_free(dropped.request);
        inquiry_free(dropped.inquiry);
        return;
    }
}
