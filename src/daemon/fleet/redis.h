/* A connection to fleet.redis that never blocks the loop, with one command under way at a time.
 * It connects and logs in when it has a command to send. Any failure closes it. */
#ifndef INKLING_DAEMON_FLEET_REDIS_H
#define INKLING_DAEMON_FLEET_REDIS_H

#include "config/settings.h"

/* Its inline functions draw these warnings, unless it is installed among the system's headers. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wconversion"
#pragma GCC diagnostic ignored "-Wsign-conversion"
#include <hiredis/hiredis.h>
#pragma GCC diagnostic pop

struct event_base;
struct redis;

enum {
    REDIS_MOST_WORDS = 10
};

/* Called once for each command, never from within redis_send(). Either `reply` or `failure` is
 * NULL; an error from Redis is a failure. */
typedef void redis_callback(void *context, const redisReply *reply, const char *failure);

/* The loop and the settings must outlive it. NULL if the password cannot be read. */
struct redis *redis_new(struct event_base *base, const struct settings *settings,
                        redis_callback *callback, void *context, struct error *error);
void redis_free(struct redis *redis);

bool redis_is_busy(const struct redis *redis);
void redis_send(struct redis *redis, const struct span *words, size_t count);

/* For when the loop has ended: blocks until no command is under way, or for `most_ms`. */
void redis_finish(struct redis *redis, int64_t most_ms);

#endif
