/* The yardstick for ICAP servers: it finds where a message ends, answers 204, and does nothing
 * else. It takes only messages without a body. Usage: icap_null ICAP_PORT [FEED_PORT
 * [PROXY_PORT]]; what arrives on the second port is read and discarded, and the third stands in for
 * a Squid on an idle link that holds nothing and fetches a small page at once. It runs until it is
 * killed. */
#include "base/alloc.h"
#include "base/buffer.h"
#include "loopback.h"
#include "wire/icap/reply.h"

#include <err.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    READ_BYTES = 64 << 10,
    MOST_MESSAGE_BYTES = 256 << 10,
    PAGE_BYTES = 2000,
    BATCH = 256
};

struct peer {
    int descriptor;
    bool listens;
    bool discards;
    bool proxies;
    struct buffer input; /* the start of a message */
};

/* What follows the first `mark`, or nothing with NULL data. */
static struct span find_after(struct span text, struct span mark)
{
    const char *found = text.length ? memmem(text.data, text.length, mark.data, mark.length) : NULL;
    if (!found)
        return (struct span){0};
    found += mark.length;
    return (struct span){found, text.length - (size_t)(found - text.data)};
}

/* Answers the whole messages at the front of `input`. False if one is not of a kind it takes. */
static bool answer(struct span *input, struct buffer *output)
{
    for (struct span rest; (rest = find_after(*input, SPAN("\r\n\r\n"))).data;) {
        struct span head = span_first(*input, input->length - rest.length);
        uint64_t http_bytes = 0;
        if (span_starts(head, SPAN("OPTIONS "))) {
            struct span line = span_cut(&head, '\n');
            bool replies = find_after(line, SPAN("/respmod")).data;
            bool is_check = find_after(line, SPAN("/" ICAP_CHECK_PATH)).data;
            icap_reply_options(output, replies ? ICAP_RESPMOD : ICAP_REQMOD, 0,
                               is_check ? ICAP_WANTS_NONE : ICAP_WANTS_ALL, false);
        } else {
            struct span offset = find_after(head, SPAN("null-body="));
            if (!span_to_number(span_cut(&offset, '\r'), &http_bytes))
                return false;
            if (http_bytes > rest.length)
                break;
            icap_reply_unchanged(output, NULL, false);
        }
        *input = span_after(rest, (size_t)http_bytes);
    }
    return input->length <= MOST_MESSAGE_BYTES;
}

static bool answer_as_proxy(struct span *input, struct buffer *output)
{
    for (struct span rest; (rest = find_after(*input, SPAN("\r\n\r\n"))).data; *input = rest) {
        struct span head = span_first(*input, input->length - rest.length);
        if (span_starts(head, SPAN("GET /squid-internal-mgr/")))
            buffer_add(output, SPAN("HTTP/1.1 200 OK\r\nContent-Length: 25\r\n\r\n"
                                    "server.all.kbytes_in = 0\n"));
        else if (find_after(head, SPAN("only-if-cached")).data)
            buffer_add(output, SPAN("HTTP/1.1 504 Gateway Timeout\r\nContent-Length: 0\r\n\r\n"));
        else
            buffer_printf(
                output,
                "HTTP/1.1 200 OK\r\nCache-Control: max-age=3600\r\nVary: Accept-Encoding\r\n"
                "X-Cache: MISS from null\r\nContent-Length: %d\r\n\r\n%*s",
                PAGE_BYTES, PAGE_BYTES, "");
    }
    return input->length <= MOST_MESSAGE_BYTES;
}

static bool serve(struct peer *peer, struct buffer *output)
{
    char bytes[READ_BYTES];
    ssize_t length = recv(peer->descriptor, bytes, sizeof bytes, 0);
    if (length <= 0 || peer->discards)
        return length > 0;
    struct span input = {bytes, (size_t)length};
    if (peer->input.length) {
        buffer_add(&peer->input, input);
        input = buffer_span(&peer->input);
    }
    buffer_clear(output);
    if (!(peer->proxies ? answer_as_proxy : answer)(&input, output))
        return false;
    if (peer->input.length)
        buffer_drop(&peer->input, peer->input.length - input.length);
    else if (input.length)
        buffer_add(&peer->input, input);
    return !output->length || send(peer->descriptor, output->data, output->length,
                                   MSG_NOSIGNAL | MSG_DONTWAIT) == (ssize_t)output->length;
}

static void admit(int poller, const struct peer *listener)
{
    struct peer *peer = alloc_zeroed(1, sizeof *peer);
    peer->discards = listener->discards;
    peer->proxies = listener->proxies;
    peer->descriptor = accept(listener->descriptor, NULL, NULL);
    if (peer->descriptor < 0)
        err(1, "cannot accept a connection");
    loopback_watch(poller, peer->descriptor, peer);
}

int main(int count, char **arguments)
{
    if (count < 2 || count > 4)
        errx(2, "usage: icap_null ICAP_PORT [FEED_PORT [PROXY_PORT]]");
    loopback_raise_descriptor_limit();
    int poller = epoll_create1(0);
    struct peer listeners[3];
    for (int at = 0; at < count - 1; at++) {
        uint64_t port;
        if (!span_to_number(span_of(arguments[at + 1]), &port) || !port || port > UINT16_MAX)
            errx(2, "%s is not a port", arguments[at + 1]);
        listeners[at] = (struct peer){loopback_listen((uint16_t)port), true, .discards = at == 1,
                                      .proxies = at == 2};
        loopback_watch(poller, listeners[at].descriptor, &listeners[at]);
    }

    struct buffer output = {0};
    for (;;) {
        struct epoll_event events[BATCH];
        int ready = epoll_wait(poller, events, BATCH, -1);
        for (int at = 0; at < ready; at++) {
            struct peer *peer = events[at].data.ptr;
            if (peer->listens) {
                admit(poller, peer);
            } else if (!serve(peer, &output)) {
                close(peer->descriptor);
                buffer_free(&peer->input);
                free(peer);
            }
        }
    }
}
