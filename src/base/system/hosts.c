#include "base/system/hosts.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/socket_address.h"
#include "base/thread.h"

#include <netdb.h>
#include <time.h>

enum {
    MOST_HOSTS = 512, /* two for each Squid of the largest farm */
    MOST_ADDRESSES = 16,
    REFRESH_S = 5, /* getaddrinfo() tells no TTL, and a container moves without notice */
    RETRY_S = 1,   /* after a failure, or a stranger who may be a host that has moved */
    AWAIT_S = 15,  /* the C library gives up on a silent server after ten */
};

struct host {
    char name[HOST_NAME_BYTES];
    struct address addresses[MOST_ADDRESSES];
    size_t count;
    time_t asked_s; /* 0: never */
    bool is_doubted;
    bool has_failed;
};

static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct host hosts[MOST_HOSTS];
    size_t count;
    bool is_background;
    bool has_thread;
} known = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static time_t now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1;
}

/* The functions from here to find() are called with the lock held. */
static void wait_a_second(void)
{
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    end.tv_sec++;
    pthread_cond_timedwait(&known.changed, &known.lock, &end);
}

static void take_addresses(struct host *host, const struct addrinfo *found)
{
    host->count = 0;
    for (; found && host->count < MOST_ADDRESSES; found = found->ai_next) {
        union socket_address each = {0};
        memcpy(&each, found->ai_addr, MIN_OF(found->ai_addrlen, sizeof each));
        host->addresses[host->count++] = socket_address_host(&each);
    }
}

static bool has_address(const struct host *host, const struct address *address)
{
    for (size_t i = 0; i < host->count; i++)
        if (memcmp(&host->addresses[i], address, sizeof *address) == 0)
            return true;
    return false;
}

/* While DNS is merely away, the old addresses stay. */
static void look_up(struct host *host)
{
    struct addrinfo *found = NULL;
    pthread_mutex_unlock(&known.lock);
    int failure =
        getaddrinfo(host->name, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    pthread_mutex_lock(&known.lock);
    struct address old = host->addresses[0];
    size_t old_count = host->count;
    if (failure != EAI_AGAIN)
        take_addresses(host, found);
    if (found)
        freeaddrinfo(found);
    if (failure && !host->has_failed)
        log_warning("cannot find the address of %s: %s", host->name, gai_strerror(failure));
    else if (!failure && (host->has_failed || (old_count && !has_address(host, &old))))
        log_info("%s is at %s", host->name, address_format(host->addresses).text);
    host->has_failed = failure != 0;
    host->is_doubted = false;
    host->asked_s = now_s();
    pthread_cond_broadcast(&known.changed);
}

static void *refresh(void *unused)
{
    pthread_mutex_lock(&known.lock);
    while (known.is_background) {
        for (size_t i = 0; i < known.count && known.is_background; i++) {
            struct host *host = &known.hosts[i];
            if (!host->asked_s || now_s() - host->asked_s >=
                                      (host->has_failed || host->is_doubted ? RETRY_S : REFRESH_S))
                look_up(host);
        }
        wait_a_second();
    }
    known.has_thread = false;
    pthread_mutex_unlock(&known.lock);
    return unused;
}

/* NULL if there are too many. */
static struct host *find(struct span name)
{
    for (size_t i = 0; i < known.count; i++)
        if (span_equal(name, span_of(known.hosts[i].name)))
            return &known.hosts[i];
    struct host *host = &known.hosts[known.count];
    if (known.count == MOST_HOSTS || !span_copy_to(name, host->name, sizeof host->name))
        return NULL;
    known.count++;
    /* It is never joined, since a look-up cannot be cut short. */
    pthread_t thread;
    if (known.is_background && !known.has_thread && thread_start(&thread, refresh, NULL) == 0)
        known.has_thread = pthread_detach(thread) == 0;
    if (known.has_thread)
        pthread_cond_broadcast(&known.changed);
    else
        look_up(host);
    return host;
}

static void set_background(bool is_background)
{
    pthread_mutex_lock(&known.lock);
    known.is_background = is_background;
    pthread_cond_broadcast(&known.changed);
    pthread_mutex_unlock(&known.lock);
}

void hosts_start(void)
{
    set_background(true);
}

void hosts_stop(void)
{
    set_background(false);
}

static void await_names(struct span names, bool needs_address)
{
    time_t end_s = now_s() + AWAIT_S;
    pthread_mutex_lock(&known.lock);
    for (struct span name; (name = span_next_word(&names)).length;)
        for (const struct host *host = find(name);
             host && known.has_thread && (needs_address ? !host->count : !host->asked_s) &&
             now_s() < end_s;)
            wait_a_second();
    pthread_mutex_unlock(&known.lock);
}

void hosts_await(struct span names)
{
    await_names(names, false);
}

/* IPv4 first, so that the two ends agree on the family, whose address Squid's rules name. */
struct endpoint hosts_reach(const struct endpoint *server)
{
    if (!server->name[0])
        return endpoint_reachable(*server);
    struct endpoint reached = *server;
    pthread_mutex_lock(&known.lock);
    const struct host *host = find(span_of(server->name));
    for (size_t i = 0; host && i < host->count && !address_is_v4(&reached.address); i++)
        if (!i || address_is_v4(&host->addresses[i]))
            reached = (struct endpoint){.address = host->addresses[i], .port = server->port};
    pthread_mutex_unlock(&known.lock);
    return reached;
}

bool hosts_place(const struct endpoint *listener, struct endpoint *place, struct error *error)
{
    await_names(span_of(listener->name), true);
    *place = listener->name[0] ? hosts_reach(listener) : *listener;
    return !place->name[0] || FAIL(error, "the name %s has no address", listener->name);
}

bool hosts_admit(const struct networks *allowed, const struct address *peer)
{
    bool admits = networks_contain(allowed, peer);
    if (admits || !allowed->names)
        return admits;
    pthread_mutex_lock(&known.lock);
    struct span rest = span_of(allowed->names);
    for (struct span name; !admits && (name = span_next_word(&rest)).length;) {
        struct host *host = find(name);
        admits = host && has_address(host, peer);
        if (host && !admits)
            host->is_doubted = true;
    }
    pthread_mutex_unlock(&known.lock);
    return admits;
}
