/* The bounded queue on which events cross from the intake's thread to the engine's. One thread
 * puts and one takes; neither ever waits for the other. Events are copied in, spans and all. */
#ifndef INKLING_DAEMON_INTAKE_EVENT_QUEUE_H
#define INKLING_DAEMON_INTAKE_EVENT_QUEUE_H

#include "base/event.h"

struct event_queue;

/* The spans of an event last until the function returns. */
struct event_sink {
    void (*request)(void *context, const struct request_event *event);
    void (*reply)(void *context, const struct reply_event *event);
    void *context;
    void (*parting)(void *context, struct span squid);
};

/* NULL, with errno set, if no descriptor is left. */
struct event_queue *event_queue_new(size_t capacity_bytes);
void event_queue_free(struct event_queue *queue);

/* False if there is no room: the event is dropped. */
bool event_queue_put_request(struct event_queue *queue, const struct request_event *event);
bool event_queue_put_reply(struct event_queue *queue, const struct reply_event *event);

/* The Squid of this name has closed its feed, as it does when it stops or reloads. */
bool event_queue_put_parting(struct event_queue *queue, struct span squid);

/* Hands over at most `most` events, oldest first, and returns how many. */
size_t event_queue_take(struct event_queue *queue, const struct event_sink *sink, size_t most);

/* The bytes that wait to be taken. For the taking thread. */
size_t event_queue_backlog(const struct event_queue *queue);

/* A wake-up costs the putting thread a system call, so the taker polls while events flow and
 * asks for one only when it goes idle. After event_queue_sleep() has returned true, the next
 * put makes the descriptor readable; false means that events are waiting. The call also clears
 * an earlier wake-up. */
int event_queue_descriptor(const struct event_queue *queue);
bool event_queue_sleep(struct event_queue *queue);

#endif
