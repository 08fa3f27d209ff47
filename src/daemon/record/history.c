#include "daemon/record/history.h"

#include "base/alloc.h"
#include "base/log.h"
#include "daemon/record/periods.h"
#include "daemon/record/summary.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    SAMPLE_EVERY_S = 10,
    SAMPLES_PER_SAVE = 6,
    FILE_MODE = 0640,
    FILE_MOST_BYTES = 1 << 20,
};

struct history {
    struct core *core;
    struct event *timer;
    struct buffer path;
    struct periods periods;
    struct tally sampled; /* the counters, when they were last added */
    unsigned samples;
    bool unsaved;
    bool failing;
    bool keeps_file; /* it could not be read, and may be of use to someone else */
};

static struct tally count(struct core *core)
{
    struct counters total = {0};
    core_count(core, &total);
    return tally_of(&total);
}

static void sample(struct history *history)
{
    struct tally now = count(history->core);
    struct tally rise = now;
    tally_add(&rise, &history->sampled, -1);
    history->sampled = now;
    for (size_t i = 0; i < TALLY_COUNT; i++)
        history->unsaved |= rise.counts[i] != 0;
    periods_add(&history->periods, time(NULL), &rise);
}

static void set_aside(struct history *history)
{
    struct buffer aside = {0};
    buffer_printf(&aside, "%s.damaged", history->path.data);
    history->periods = (struct periods){0};
    history->keeps_file = rename(history->path.data, aside.data) != 0;
    log_warning("%s is damaged, so the history starts afresh; the file is kept as %s",
                history->path.data, history->keeps_file ? "it is" : aside.data);
    buffer_free(&aside);
}

static void load(struct history *history)
{
    const char *path = history->path.data;
    struct buffer text = {0};
    int cause = buffer_add_file(&text, path, FILE_MOST_BYTES) ? 0 : errno;
    json_t *document = json_loadb(buffer_text(&text), text.length, 0, NULL);
    json_int_t format = json_integer_value(json_object_get(document, "format"));
    if (cause != ENOENT && cause != ENOTDIR) {
        history->keeps_file = cause || format > PERIODS_FORMAT;
        if (history->keeps_file)
            log_warning("cannot read %s: %s; it is left alone, and no history is saved", path,
                        cause ? strerror(cause) : "it is from a newer version");
        else if (format != PERIODS_FORMAT || !periods_decode(&history->periods, document))
            set_aside(history);
    }
    json_decref(document);
    buffer_free(&text);
}

/* The file appears whole or not at all. It is not synced, since that would hold up the loop. Sets
 * errno on failure. */
static bool replace_file(const char *path, const char *text)
{
    struct buffer draft = {0};
    buffer_printf(&draft, "%s.new", path);
    int file = open(draft.data, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, FILE_MODE);
    bool written = file >= 0 && dprintf(file, "%s\n", text) == (int)strlen(text) + 1;
    written = file >= 0 && close(file) == 0 && written && rename(draft.data, path) == 0;
    int cause = errno;
    if (!written)
        unlink(draft.data);
    buffer_free(&draft);
    errno = cause;
    return written;
}

static void save(struct history *history)
{
    if (!history->unsaved || history->keeps_file)
        return;
    json_t *document = periods_encode(&history->periods);
    char *text = json_dumps(document, JSON_COMPACT);
    history->unsaved = !replace_file(history->path.data, text);
    if (history->unsaved && !history->failing)
        log_warning("cannot write %s (state.dir): %s", history->path.data, strerror(errno));
    history->failing = history->unsaved;
    free(text);
    json_decref(document);
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct history *history = context;
    sample(history);
    if (++history->samples % SAMPLES_PER_SAVE == 0)
        save(history);
}

struct history *history_new(struct event_base *base, struct core *core)
{
    struct history *history = alloc_zeroed(1, sizeof *history);
    history->core = core;
    history->sampled = count(core);
    buffer_printf(&history->path, "%s/history.json", core->settings->state_dir);
    load(history);
    history->timer = event_new(base, -1, EV_PERSIST, on_timer, history);
    event_add(history->timer, &(struct timeval){.tv_sec = SAMPLE_EVERY_S});
    return history;
}

void history_save(struct history *history)
{
    sample(history);
    save(history);
}

void history_free(struct history *history)
{
    history_save(history);
    event_free(history->timer);
    buffer_free(&history->path);
    free(history);
}

/* When the first step of the period began. Its last is the one under way. */
static int64_t start_of(const struct period *period)
{
    return (time(NULL) / period->step_s + 1 - period->steps) * period->step_s;
}

/* Adds the figures of each step to `steps`, unless that is NULL. */
static json_t *summarize(struct history *history, enum period_name name, json_t *steps)
{
    sample(history);
    const struct period *period = &period_table[name];
    int64_t start_s = start_of(period);
    struct tally total = {0};
    for (int64_t step = 0; step < period->steps; step++) {
        const struct tally *tally =
            periods_find(&history->periods, name, start_s + step * period->step_s);
        if (tally)
            tally_add(&total, tally, 1);
        if (steps)
            json_array_append_new(steps, tally ? summary_figures(tally) : json_null());
    }
    struct experiment_result experiment = summary_experiment(history->core);
    return json_pack("{soso}", "summary", summary_figures(&total), "verdict",
                     summary_verdict(&total, &experiment, history->core->settings));
}

json_t *history_of_day(struct history *history)
{
    return summarize(history, PERIOD_DAY, NULL);
}

json_t *history_document(struct history *history, const char *period_name)
{
    for (enum period_name name = 0; name < PERIOD_COUNT; name++) {
        const struct period *period = &period_table[name];
        if (strcmp(period->name, period_name) != 0)
            continue;
        json_t *document =
            json_pack("{sssIsIs[]}", "period", period->name, "start", (json_int_t)start_of(period),
                      "step_seconds", (json_int_t)period->step_s, "steps");
        json_object_update_new(document,
                               summarize(history, name, json_object_get(document, "steps")));
        return document;
    }
    return NULL;
}
