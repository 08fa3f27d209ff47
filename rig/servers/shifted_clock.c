/* For LD_PRELOAD: moves the wall clock by some seconds. They are the target of the symbolic link
 * that CLOCK_SHIFT names, since a link can be replaced at once and read without a descriptor.
 * With CLOCK_SHIFT_UPTIME set, the time since boot moves too, as it does in a suspension. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static long shift_s(void)
{
    char text[32] = "";
    const char *link = getenv("CLOCK_SHIFT");
    return link && syscall(SYS_readlinkat, -1, link, text, sizeof text - 1) > 0
               ? strtol(text, NULL, 10)
               : 0;
}

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int result = (int)syscall(SYS_clock_gettime, clock_id, tp);
    if (result == 0 && (clock_id == CLOCK_REALTIME || clock_id == CLOCK_REALTIME_COARSE ||
                        (clock_id == CLOCK_BOOTTIME && getenv("CLOCK_SHIFT_UPTIME"))))
        tp->tv_sec += shift_s();
    return result;
}

int gettimeofday(struct timeval *restrict tv, void *restrict tz)
{
    (void)tz;
    struct timespec now;
    int result = clock_gettime(CLOCK_REALTIME, &now);
    *tv = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
    return result;
}

time_t time(time_t *timer)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (timer)
        *timer = now.tv_sec;
    return now.tv_sec;
}
