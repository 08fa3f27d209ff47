/* The steps of a request's life, in their order. Nothing else changes a request's state. */
#ifndef INKLING_ENGINE_REQUEST_LIFE_H
#define INKLING_ENGINE_REQUEST_LIFE_H

#include "engine/request/gate.h"

/* Queues a request of KINDS_QUEUED, of which the kind and the offer are set. */
enum verdict life_offer(struct requests *all, struct request *offered);

/* Sends a request of any other kind, if it may go now. Its subject is set too. The ask of one that
 * has a read is left on a list; for the others, `ask` is filled. */
enum verdict life_send_at_once(struct requests *all, struct request *offered, const char *url,
                               struct ask *ask);

/* Has the origin's traffic advice fetched, for a source that wants the URL. */
void life_ask_advice(struct requests *all, const char *url, enum source source);

void life_take_back(struct requests *all, uint32_t id);

/* Turns a queued prefetch of an object that Squid probably holds into a touch. */
bool life_touch_instead(struct requests *all, struct request *request);

/* Skips the queued prefetches of a run. */
void life_skip_run(struct requests *all, uint32_t run, enum counter reason);

/* Sends or skips a queued request, unless the verdict is to wait. */
enum verdict life_take_turn(struct requests *all, struct request *request, struct ask *ask);

void life_answer(struct requests *all, struct request *request, const struct answer *answer);

/* The caller frees the result. */
struct read_ask *life_answer_read(struct requests *all, struct request *request,
                                  const struct read_answer *answer);

/* Offers the first of so many touches. */
void life_restore_uses(struct requests *all, const struct offer *offer, uint8_t repeats);

/* A user's request, which may have begun a while ago, and then its reply. */
void life_note_request(struct requests *all, uint32_t id, const struct request_event *event);
void life_note_reply(struct requests *all, uint32_t id, const struct reply_event *reply);

/* Takes a prefetch from a saved model back in, as landed. */
void life_restore(struct requests *all, struct request *saved);

void life_end_forgotten(struct requests *all);

/* Ends the requests whose time is up. */
void life_expire(struct requests *all);

#endif
