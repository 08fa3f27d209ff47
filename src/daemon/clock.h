/* The daemon's clock. It never jumps, whatever is done to the time of day. */
#ifndef INKLING_DAEMON_CLOCK_H
#define INKLING_DAEMON_CLOCK_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* Milliseconds since long before boot, suspension included. A saved model has a past, which must
 * not fall before zero. */
static inline int64_t clock_now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return ((int64_t)now.tv_sec + (1 << 30)) * 1000 + now.tv_nsec / 1000000;
}

/* What to add to that clock to have the local time, in milliseconds since a local midnight. */
static inline int64_t clock_local_offset_ms(void)
{
    struct timespec now;
    struct tm local = {0};
    clock_gettime(CLOCK_REALTIME, &now);
    localtime_r(&now.tv_sec, &local);
    return ((int64_t)now.tv_sec + local.tm_gmtoff) * 1000 + now.tv_nsec / 1000000 - clock_now_ms();
}

/* What to add to that clock to have Unix time. False if the reading was held up, and is not to be
 * trusted. */
static inline bool clock_unix_offset_ms(int64_t *offset_ms)
{
    struct timespec now;
    int64_t before_ms = clock_now_ms();
    clock_gettime(CLOCK_REALTIME, &now);
    *offset_ms = (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000 - before_ms;
    return clock_now_ms() - before_ms < 100;
}

/* The time of day, which may jump. */
static inline int64_t clock_unix_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

#endif
