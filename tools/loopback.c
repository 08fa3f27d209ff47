#include "loopback.h"

#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/socket.h>

static int open_socket(uint16_t port, struct sockaddr_in *address)
{
    *address = (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons(port),
        .sin_addr.s_addr = htonl(INADDR_LOOPBACK),
    };
    int on = 1;
    int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    if (descriptor < 0 || setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0)
        err(1, "cannot open a socket");
    return descriptor;
}

int loopback_connect(uint16_t port)
{
    struct sockaddr_in address;
    int descriptor = open_socket(port, &address);
    if (connect(descriptor, (struct sockaddr *)&address, sizeof address) != 0)
        err(1, "cannot connect to port %u", port);
    return descriptor;
}

int loopback_listen(uint16_t port)
{
    struct sockaddr_in address;
    int descriptor = open_socket(port, &address);
    if (bind(descriptor, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(descriptor, SOMAXCONN) != 0)
        err(1, "cannot listen on port %u", port);
    return descriptor;
}

void loopback_send(int descriptor, struct span bytes)
{
    while (bytes.length) {
        ssize_t sent = send(descriptor, bytes.data, bytes.length, MSG_NOSIGNAL);
        if (sent < 0)
            err(1, "cannot send");
        bytes = span_after(bytes, (size_t)sent);
    }
}

void loopback_watch(int poller, int descriptor, void *tag)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = tag};
    if (epoll_ctl(poller, EPOLL_CTL_ADD, descriptor, &event) != 0)
        err(1, "cannot watch a socket");
}

void loopback_raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        err(1, "cannot read the limit on open files");
    limit.rlim_cur = limit.rlim_max;
    if (setrlimit(RLIMIT_NOFILE, &limit) != 0)
        err(1, "cannot raise the limit on open files");
}
