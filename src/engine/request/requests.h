/* The door to one Squid's requests. Offers go in and asks come out, when the gate lets them.
 * life.c tells what happens in between. */
#ifndef INKLING_ENGINE_REQUEST_REQUESTS_H
#define INKLING_ENGINE_REQUEST_REQUESTS_H

#include "engine/manual.h"
#include "engine/request/ledger.h"

struct requests;

/* The arguments must outlive them. `given` are the settings as the operator has set them. */
struct requests *requests_new(struct model *model, const struct settings *given,
                              struct squid_cache *cache, struct account *account);
void requests_free(struct requests *all);
size_t requests_memory(const struct requests *all);

void requests_pause(struct requests *all, bool paused);
bool requests_are_paused(const struct requests *all);
void requests_set_misfit(struct requests *all, enum misfit_scope scope);

/* Lets a prefetch be ended when a user overtakes it. */
void requests_allow_giving_up(struct requests *all);

void requests_require_consent(struct requests *all, consent_source *source, void *context);
void requests_observe(struct requests *all, outcome_observer *observer, void *context);

/* Works out each `auto` in the Squid's view of the settings. */
void requests_follow_load(const struct requests *all, struct settings *view);

/* Call it after the settings have changed. */
void requests_reconfigure(struct requests *all);

/* Ends the requests whose time is up, and lets the account's records fade. */
void requests_tick(struct requests *all);

/* Brings the gauges up to date. */
void requests_report(const struct requests *all);

/* Offers. */

/* Hints that the object is about to be tested, so that several are fetched from memory at once. */
void requests_warm(const struct requests *all, uint32_t object);

/* A cheap test of whether an offer could come to anything, for a client of this profile. */
bool requests_want(struct requests *all, uint32_t object, uint32_t profile);

/* For any of KINDS_QUEUED. */
enum verdict requests_offer(struct requests *all, enum request_kind kind,
                            const struct offer *offer);

/* These are never queued. The read is copied. */
enum verdict requests_read(struct requests *all, enum source source, const struct read_ask *read);
enum verdict requests_read_manual(struct requests *all, struct read_ask *read);
enum verdict requests_offer_manual(struct requests *all, struct manual_prefetch *wanted,
                                   struct ask *ask);

/* The same for a touch or a fetch of a pinned copy. The caller sets the kind, the offer but for its
 * object, `vary` and `renews`. */
enum verdict requests_offer_pinned(struct requests *all, struct request *offered, const char *url,
                                   struct ask *ask);

/* Removes the object from Squid, if a prefetch of it still waits for its user. */
void requests_take_back(struct requests *all, uint32_t object);

/* Skips the queued prefetches of a run, whose client has gone elsewhere. */
void requests_drop_run(struct requests *all, uint32_t run);

/* Ends the landed prefetches of objects that have left the model. */
void requests_drop_forgotten(struct requests *all);

/* For the saved model: the next prefetch that a user may still come for, from a cursor of 0. */
const struct request *requests_next_open(const struct requests *all, uint32_t *cursor);
void requests_restore(struct requests *all, struct request *saved);

/* Asks and their answers: dispatch.c. */

bool requests_next_ask(struct requests *all, struct ask *ask);
bool requests_next_read(struct requests *all, struct read_ask *ask);

bool requests_extend(struct requests *all, uint32_t ticket, uint64_t bytes);

/* Corrects the answer's facts by what this Squid does. */
struct noted_answer requests_answer(struct requests *all, uint32_t ticket, struct answer *answer);

/* Returns what was read, which the caller frees, and the source that wanted it. */
struct read_ask *requests_answer_read(struct requests *all, uint32_t ticket,
                                      const struct read_answer *answer, enum source *source);

/* When waiting alone will let a request go, or INT64_MAX. */
int64_t requests_due_ms(struct requests *all);

enum prefetch_state requests_waiting_state(const struct requests *all, enum verdict verdict);
enum prefetch_state requests_state(struct requests *all);

/* Users' traffic: users.c. */

void requests_note_request(struct requests *all, const struct sighting *sighting,
                           const struct request_event *event);

/* `object` is what the model made of the reply, and may be 0. */
struct noted_reply requests_note_reply(struct requests *all, uint32_t object,
                                       const struct reply_event *reply);

/* `icap_yields` if this Squid's snippet lets the daemon turn ICAP off. */
void requests_note_processor(struct requests *all, const struct processor_event *event,
                             bool icap_yields);
bool requests_spare_icap(const struct requests *all);

/* Questions. */

/* The object's prefetch in that state, or NULL. */
const struct request *requests_find(const struct requests *all, uint32_t object,
                                    enum request_state state);

/* The latest decision about the object, or NULL. */
const struct decision *requests_decision(const struct requests *all, uint32_t object);

/* Asks the gate about a prefetch of the URL, as the source that last offered it would. Gives every
 * rule of the stage that it would break, and returns how many. */
size_t requests_explain(struct requests *all, const char *url, enum stage_of_rule stage,
                        enum verdict broken[VERDICT_COUNT]);

#endif
