#include "daemon/fleet/fleet.h"

#include "base/alloc.h"
#include "base/containers/list.h"
#include "base/log.h"
#include "daemon/clock.h"
#include "daemon/fleet/redis.h"
#include "daemon/fleet/scripts.h"
#include "engine/share/batch.h"
#include "engine/sharing.h"

#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

enum {
    TICK_US = 100000,
    RETRY_MS = 1000,
    STOP_MS = 1000,
    REPLY_WAIT_MS = 5000, /* by which a batch may be put off */
    ID_BYTES = 48,        /* two 64-bit numbers and a dash */
};

enum command {
    COMMAND_CHECK,
    COMMAND_APPEND,
    COMMAND_READ,
};

struct entry_id {
    char text[ID_BYTES];
};

static const struct entry_id before_all = {"0-0"};

/* A batch of ours. It is kept after it was sent, in case Redis loses it. */
struct parcel {
    struct list_node listed;
    int64_t made_ms;
    bool delivered; /* at least once */
    size_t length;
    char batch[];
};

struct fleet {
    const struct settings *settings;
    struct engine *engine;
    struct saver *saver;
    struct tally *tally;
    struct redis *redis;
    struct event *timer;
    struct counters counters;
    struct buffer stream_key;
    struct buffer size_key;
    struct buffer generation_key;

    struct list parcels; /* the oldest first */
    size_t parcel_bytes;
    struct parcel *unsent;  /* it and all after it; NULL for none */
    struct parcel *sending; /* NULL too if it has been dropped since */
    struct entry_id appended;
    struct entry_id read;
    struct entry_id generation; /* of the stream that those two are in */

    enum command command; /* the latest */
    bool checked;         /* since the connection was made, or the generation changed */
    bool behind;          /* there may be more to read */
    bool stopping;
    int64_t round_ms;  /* when the latest round of sending and reading began */
    int64_t cut_by_ms; /* 0 unless a batch is due */
    int64_t retry_ms;
    struct error failure;
};

static struct parcel *parcel_of(const struct list_node *link)
{
    return LIST_ITEM(link, struct parcel, listed);
}

static void drop_oldest(struct fleet *fleet)
{
    struct parcel *parcel = parcel_of(fleet->parcels.first);
    counter_add(&fleet->counters, COUNT_FLEET_DROPPED, !parcel->delivered);
    if (fleet->unsent == parcel)
        fleet->unsent = parcel_of(parcel->listed.next);
    if (fleet->sending == parcel)
        fleet->sending = NULL;
    fleet->parcel_bytes -= sizeof *parcel + parcel->length;
    list_remove(&fleet->parcels, &parcel->listed);
    free(parcel);
}

static void trim_parcels(struct fleet *fleet)
{
    int64_t oldest_ms = clock_now_ms() - fleet->settings->fleet_retain_for;
    while (fleet->parcels.first && (fleet->parcel_bytes > fleet->settings->fleet_backlog ||
                                    parcel_of(fleet->parcels.first)->made_ms < oldest_ms))
        drop_oldest(fleet);
}

static void on_batch(void *context, struct buffer batch)
{
    struct fleet *fleet = context;
    struct parcel *parcel = alloc_zeroed(1, sizeof *parcel + batch.length);
    parcel->made_ms = clock_now_ms();
    parcel->length = batch.length;
    memcpy(parcel->batch, batch.data, batch.length);
    buffer_free(&batch);
    list_append(&fleet->parcels, &parcel->listed);
    fleet->parcel_bytes += sizeof *parcel + parcel->length;
    if (!fleet->unsent)
        fleet->unsent = parcel;
    trim_parcels(fleet);
}

static void run_script(struct fleet *fleet, enum command command, const char *script,
                       const struct span *arguments, size_t count)
{
    enum {
        FIRST_ARGUMENT = 6
    };
    struct span words[REDIS_MOST_WORDS] = {SPAN("EVAL"),
                                           span_of(script),
                                           SPAN("3"),
                                           buffer_span(&fleet->stream_key),
                                           buffer_span(&fleet->size_key),
                                           buffer_span(&fleet->generation_key)};
    memcpy(words + FIRST_ARGUMENT, arguments, count * sizeof *arguments);
    fleet->command = command;
    redis_send(fleet->redis, words, FIRST_ARGUMENT + count);
}

static void send_append(struct fleet *fleet)
{
    char bytes[24];
    char age_ms[24];
    snprintf(bytes, sizeof bytes, "%" PRIu64, fleet->settings->fleet_retain_size);
    snprintf(age_ms, sizeof age_ms, "%" PRId64, fleet->settings->fleet_retain_for);
    fleet->sending = fleet->unsent;
    struct span batch = {fleet->sending->batch, fleet->sending->length};
    run_script(
        fleet, COMMAND_APPEND, script_append,
        (struct span[]){batch, span_of(bytes), span_of(age_ms), span_of(fleet->generation.text)},
        4);
}

static void send_read(struct fleet *fleet)
{
    char bytes[24];
    snprintf(bytes, sizeof bytes, "%d", BATCH_MOST_BYTES);
    fleet->behind = false;
    run_script(
        fleet, COMMAND_READ, script_read,
        (struct span[]){span_of(fleet->read.text), span_of(bytes), span_of(fleet->generation.text)},
        3);
}

/* Appending and reading take turns, so that neither holds up the other. */
static void send_next(struct fleet *fleet)
{
    if (redis_is_busy(fleet->redis) || clock_now_ms() < fleet->retry_ms)
        return;
    bool may_read = fleet->behind && !fleet->saver->saving && !fleet->stopping;
    if (!fleet->checked)
        run_script(fleet, COMMAND_CHECK, script_check,
                   (struct span[]){span_of(fleet->appended.text), span_of(fleet->read.text)}, 2);
    else if (fleet->unsent && !(may_read && fleet->command == COMMAND_APPEND))
        send_append(fleet);
    else if (may_read)
        send_read(fleet);
}

static bool take_id(const redisReply *reply, struct entry_id *id)
{
    return reply->type == REDIS_REPLY_STRING &&
           span_copy_to((struct span){reply->str, reply->len}, id->text, sizeof id->text);
}

/* Redis may have been emptied, or have come back from an older snapshot. */
static bool take_check(struct fleet *fleet, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 3 ||
        !take_id(reply->element[2], &fleet->generation))
        return false;
    if (!reply->element[0]->integer)
        fleet->unsent = parcel_of(fleet->parcels.first);
    if (!reply->element[1]->integer)
        fleet->read = before_all;
    fleet->checked = true;
    fleet->behind = true;
    return true;
}

static bool take_append(struct fleet *fleet, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2 ||
        !take_id(reply->element[0], &fleet->appended) ||
        !take_id(reply->element[1], &fleet->generation))
        return false;
    if (fleet->sending) {
        counter_add(&fleet->counters, COUNT_FLEET_SENT, 1);
        counter_add(&fleet->counters, COUNT_FLEET_SENT_BYTES, fleet->sending->length);
        fleet->sending->delivered = true;
        fleet->unsent = parcel_of(fleet->sending->listed.next);
    }
    return true;
}

static void merge(struct fleet *fleet, struct span batch)
{
    enum counter outcome = engine_merge(fleet->engine, fleet->tally, batch);
    counter_add(&fleet->counters, outcome, 1);
    counter_add(&fleet->counters, COUNT_FLEET_READ_BYTES, batch.length);
    if (outcome == COUNT_FLEET_MERGED)
        saver_note_change(fleet->saver);
}

static bool take_read(struct fleet *fleet, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_ARRAY)
        return false;
    fleet->behind |= reply->elements > 0;
    /* A save is taken in slices, and must hold all of a batch or none. These are read again. */
    for (size_t i = 0; i + 1 < reply->elements && !fleet->saver->saving; i += 2) {
        const redisReply *batch = reply->element[i + 1];
        if (batch->type != REDIS_REPLY_STRING || !take_id(reply->element[i], &fleet->read))
            return false;
        merge(fleet, (struct span){batch->str, batch->len});
    }
    if (!counter_get(&fleet->counters, COUNT_FLEET_CONNECTED))
        log_info("sharing through Redis at %s",
                 endpoint_format(&fleet->settings->fleet_redis).text);
    counter_set(&fleet->counters, COUNT_FLEET_CONNECTED, 1);
    fleet->failure.text[0] = '\0';
    return true;
}

static bool take_reply(struct fleet *fleet, const redisReply *reply)
{
    if (fleet->command == COMMAND_CHECK)
        return take_check(fleet, reply);
    if (reply->type == REDIS_REPLY_NIL) {
        fleet->checked = false; /* the stream is of another generation */
        return true;
    }
    return fleet->command == COMMAND_APPEND ? take_append(fleet, reply) : take_read(fleet, reply);
}

static void note_failure(struct fleet *fleet, const char *reason)
{
    struct error failure;
    error_set(&failure, "cannot use Redis at %s: %s",
              endpoint_format(&fleet->settings->fleet_redis).text, reason);
    if (strcmp(failure.text, fleet->failure.text) != 0)
        log_warning("%s; carrying on alone", failure.text);
    fleet->failure = failure;
    fleet->checked = false;
    fleet->retry_ms = clock_now_ms() + RETRY_MS;
    counter_set(&fleet->counters, COUNT_FLEET_CONNECTED, 0);
    counter_add(&fleet->counters, COUNT_FLEET_FAILURES, 1);
}

static void on_reply(void *context, const redisReply *reply, const char *failure)
{
    struct fleet *fleet = context;
    if (reply && take_reply(fleet, reply))
        send_next(fleet);
    else
        note_failure(fleet, failure ? failure : "its reply makes no sense");
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    (void)unused;
    (void)what;
    struct fleet *fleet = context;
    int64_t now_ms = clock_now_ms();
    if (now_ms - fleet->round_ms >= fleet->settings->fleet_share_every) {
        fleet->round_ms = now_ms;
        fleet->behind = true;
        if (!fleet->cut_by_ms)
            fleet->cut_by_ms = now_ms + REPLY_WAIT_MS;
    }
    if (fleet->cut_by_ms && (now_ms >= fleet->cut_by_ms || !tally_awaits_replies(fleet->tally))) {
        fleet->cut_by_ms = 0;
        tally_cut(fleet->tally);
        trim_parcels(fleet);
    }
    send_next(fleet);
}

bool fleet_new(struct fleet **result, struct event_base *base, struct engine *engine,
               struct saver *saver, struct error *error)
{
    const struct settings *settings = engine_settings(engine);
    *result = NULL;
    if (!settings->fleet_redis.port)
        return true;
    uint64_t sender;
    if (getrandom(&sender, sizeof sender, 0) != sizeof sender)
        return FAIL(error, "cannot start: %s", strerror(errno));
    struct fleet *fleet = alloc_zeroed(1, sizeof *fleet);
    fleet->redis = redis_new(base, settings, on_reply, fleet, error);
    if (!fleet->redis) {
        free(fleet);
        return false;
    }
    fleet->settings = settings;
    fleet->engine = engine;
    fleet->saver = saver;
    fleet->tally = engine_begin_tally(engine, sender, on_batch, fleet);
    buffer_printf(&fleet->stream_key, "%s:batches", settings->fleet_prefix);
    buffer_printf(&fleet->size_key, "%s:bytes", settings->fleet_prefix);
    buffer_printf(&fleet->generation_key, "%s:generation", settings->fleet_prefix);
    fleet->appended = before_all;
    fleet->read = before_all;
    fleet->round_ms = clock_now_ms();
    fleet->timer = event_new(base, -1, EV_PERSIST, on_tick, fleet);
    event_add(fleet->timer, &(struct timeval){0, TICK_US});
    *result = fleet;
    return true;
}

void fleet_stop(struct fleet *fleet)
{
    if (!fleet)
        return;
    fleet->stopping = true;
    tally_cut(fleet->tally);
    send_next(fleet);
    redis_finish(fleet->redis, STOP_MS);
}

void fleet_free(struct fleet *fleet)
{
    if (!fleet)
        return;
    event_free(fleet->timer);
    redis_free(fleet->redis);
    tally_free(fleet->tally);
    while (fleet->parcels.first)
        drop_oldest(fleet);
    buffer_free(&fleet->stream_key);
    buffer_free(&fleet->size_key);
    buffer_free(&fleet->generation_key);
    free(fleet);
}

void fleet_count(const struct fleet *fleet, struct counters *total)
{
    if (!fleet)
        return;
    counters_sum(total, &fleet->counters);
    for (const struct parcel *at = fleet->unsent; at; at = parcel_of(at->listed.next))
        counter_add(total, COUNT_FLEET_BACKLOG_BYTES, at->length);
}

const char *fleet_failure(const struct fleet *fleet)
{
    return fleet && fleet->failure.text[0] ? fleet->failure.text : NULL;
}
