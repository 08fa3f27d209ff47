#include "daemon/fleet/redis.h"

#include "base/alloc.h"
#include "base/system/hosts.h"
#include "base/text_file.h"
#include "daemon/clock.h"

#include <event2/event.h>
#include <hiredis/async.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

enum {
    TIMEOUT_S = 5,
    REPLY_MOST_BYTES = 4 << 20,
    SHOWN_ERROR_BYTES = 200,
};

struct redis {
    struct event_base *base;
    const struct settings *settings;
    redis_callback *callback;
    void *context;
    redisAsyncContext *link; /* NULL while closed */
    struct event *readable;
    struct event *writable;
    struct event *ending; /* the command's time-out; made active by a failure */
    struct error failure; /* empty if there is none */
    size_t reply_bytes;
    bool busy;
};

/* The first failure is the cause. It is acted on outside hiredis's callbacks. */
static void fail(struct redis *redis, const char *reason)
{
    if (!redis->failure.text[0])
        error_set(&redis->failure, "%s", reason);
    event_active(redis->ending, EV_TIMEOUT, 0);
}

static void on_ending(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct redis *redis = context;
    fail(redis, "it does not answer");
    if (redis->link)
        redisAsyncFree(redis->link);
    event_del(redis->ending);
    struct error failure = redis->failure;
    redis->failure.text[0] = '\0';
    redis->busy = false;
    redis->callback(redis->context, NULL, failure.text);
}

/* hiredis has an adapter for libevent, but would read a reply of any size through it. */
static void on_ready(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    struct redis *redis = context;
    if (what & EV_WRITE) {
        redisAsyncHandleWrite(redis->link);
        return;
    }
    char glimpse[16 << 10]; /* as much as hiredis reads at once */
    ssize_t length = recv(redis->link->c.fd, glimpse, sizeof glimpse, MSG_PEEK);
    redis->reply_bytes += (size_t)MAX_OF(length, 0);
    if (redis->reply_bytes > REPLY_MOST_BYTES)
        fail(redis, "its reply is too long");
    else if (!redis->busy && length > 0)
        fail(redis, "it spoke out of turn");
    else
        redisAsyncHandleRead(redis->link);
}

static void start_writing(void *context)
{
    event_add(((struct redis *)context)->writable, NULL);
}

static void stop_writing(void *context)
{
    event_del(((struct redis *)context)->writable);
}

/* hiredis is freeing the link. */
static void on_closing(void *context)
{
    struct redis *redis = context;
    fail(redis, redis->link->err ? redis->link->errstr : "the connection was closed");
    event_free(redis->readable);
    event_free(redis->writable);
    redis->link = NULL;
}

/* The reply is not quoted, since an error may repeat the command. */
static void on_login(redisAsyncContext *link, void *answer, void *context)
{
    (void)link;
    const redisReply *reply = answer;
    if (reply && reply->type == REDIS_REPLY_ERROR)
        fail(context, "it refused the password: check fleet.password_file and fleet.user");
}

static void on_reply(redisAsyncContext *link, void *answer, void *context)
{
    (void)link;
    struct redis *redis = context;
    const redisReply *reply = answer;
    if (!reply || redis->failure.text[0])
        return;
    if (reply->type == REDIS_REPLY_ERROR) {
        struct span text = span_first((struct span){reply->str, reply->len}, SHOWN_ERROR_BYTES);
        struct buffer reason = {0};
        buffer_add(&reason, SPAN("it said: "));
        buffer_add_printable(&reason, text);
        fail(redis, span_starts(text, SPAN("NOAUTH"))
                        ? "it wants a password: set fleet.password_file"
                        : reason.data);
        buffer_free(&reason);
        return;
    }
    event_del(redis->ending);
    redis->busy = false;
    redis->callback(redis->context, reply, NULL);
}

static void send_words(struct redis *redis, redisCallbackFn *callback, const struct span *words,
                       size_t count)
{
    const char *texts[REDIS_MOST_WORDS];
    size_t lengths[REDIS_MOST_WORDS];
    for (size_t i = 0; i < count; i++) {
        texts[i] = words[i].length ? words[i].data : "";
        lengths[i] = words[i].length;
    }
    redisAsyncCommandArgv(redis->link, callback, redis, (int)count, texts, lengths);
}

/* Leaves `password` empty if there is to be none. */
static bool read_password(const struct settings *settings, struct buffer *password,
                          struct error *error)
{
    const char *path = settings->fleet_password_file;
    if (!*path)
        return true;
    if (!text_file_read(path, password, error))
        return FAIL(error, "fleet.password_file: %s", error->text);
    return span_trim(buffer_span(password)).length ||
           FAIL(error, "fleet.password_file: %s is empty", path);
}

static void log_in(struct redis *redis)
{
    struct buffer file = {0};
    struct error error;
    if (!read_password(redis->settings, &file, &error)) {
        fail(redis, error.text);
    } else if (file.length) {
        struct span password = span_trim(buffer_span(&file));
        struct span user = span_of(redis->settings->fleet_user);
        send_words(redis, on_login,
                   (struct span[]){SPAN("AUTH"), user.length ? user : SPAN("default"), password},
                   3);
    }
    buffer_free(&file);
}

static void open_link(struct redis *redis)
{
    struct endpoint server = hosts_reach(&redis->settings->fleet_redis);
    if (server.name[0]) {
        fail(redis, "its name has no address");
        return;
    }
    redisAsyncContext *link = redisAsyncConnect(address_format(&server.address).text, server.port);
    if (!link || link->err) {
        fail(redis, link ? link->errstr : "out of memory");
        if (link)
            redisAsyncFree(link);
        return;
    }
    redis->link = link;
    redis->readable = event_new(redis->base, link->c.fd, EV_READ | EV_PERSIST, on_ready, redis);
    redis->writable = event_new(redis->base, link->c.fd, EV_WRITE | EV_PERSIST, on_ready, redis);
    event_add(redis->readable, NULL);
    link->ev.data = redis;
    link->ev.addWrite = start_writing;
    link->ev.delWrite = stop_writing;
    link->ev.cleanup = on_closing;
    log_in(redis);
}

void redis_send(struct redis *redis, const struct span *words, size_t count)
{
    redis->busy = true;
    redis->reply_bytes = 0;
    if (!redis->link && !redis->failure.text[0])
        open_link(redis);
    if (redis->failure.text[0])
        return;
    event_add(redis->ending, &(struct timeval){TIMEOUT_S, 0});
    send_words(redis, on_reply, words, count);
}

bool redis_is_busy(const struct redis *redis)
{
    return redis->busy;
}

void redis_finish(struct redis *redis, int64_t most_ms)
{
    int64_t end_ms = clock_now_ms() + most_ms;
    while (redis->busy && !redis->failure.text[0]) {
        bool writing = event_pending(redis->writable, EV_WRITE, NULL);
        struct pollfd wanted = {.fd = redis->link->c.fd, .events = writing ? POLLOUT : POLLIN};
        int64_t left_ms = end_ms - clock_now_ms();
        if (left_ms <= 0 || poll(&wanted, 1, (int)left_ms) <= 0)
            return;
        on_ready(wanted.fd, writing ? EV_WRITE : EV_READ, redis);
    }
}

struct redis *redis_new(struct event_base *base, const struct settings *settings,
                        redis_callback *callback, void *context, struct error *error)
{
    struct buffer password = {0};
    bool readable = read_password(settings, &password, error);
    buffer_free(&password);
    if (!readable)
        return NULL;
    struct redis *redis = alloc_zeroed(1, sizeof *redis);
    *redis = (struct redis){
        .base = base, .settings = settings, .callback = callback, .context = context};
    redis->ending = evtimer_new(base, on_ending, redis);
    return redis;
}

void redis_free(struct redis *redis)
{
    if (redis->link)
        redisAsyncFree(redis->link);
    event_free(redis->ending);
    free(redis);
}
