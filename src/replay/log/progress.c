#include "replay/log/progress.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum {
    FIRST_DELAY_MS = 700,
    INTERVAL_MS = 200,
};

#define WIPE "\r\033[K"

void progress_update(struct progress *progress, uint64_t done, uint64_t total)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    int64_t now_ms = (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
    if (!progress->due_ms)
        progress->due_ms = isatty(STDERR_FILENO) ? now_ms + FIRST_DELAY_MS : INT64_MAX;
    if (now_ms < progress->due_ms)
        return;
    progress->due_ms = now_ms + INTERVAL_MS;
    progress->shown = true;
    if (total)
        fprintf(stderr, WIPE "%s: %.0f%%", progress->label,
                done < total ? 100 * (double)done / (double)total : 100);
    else
        fprintf(stderr, WIPE "%s: %llu", progress->label, (unsigned long long)done);
}

void progress_end(struct progress *progress)
{
    if (progress->shown)
        fputs(WIPE, stderr);
    progress->shown = false;
    progress->due_ms = 0;
}
