/* The engine takes events that carry their own time, and gives back asks. It has no socket,
 * clock, file or global, so the daemon, the replay and the tests all drive the same one. Times
 * are milliseconds on any one clock; one that lies in the past counts as now. */
#ifndef INKLING_ENGINE_ENGINE_H
#define INKLING_ENGINE_ENGINE_H

#include "config/counters.h"
#include "config/settings.h"
#include "engine/account/experiment_result.h"
#include "engine/ask.h"
#include "engine/manual.h"
#include "engine/offer.h"
#include "engine/state.h"

struct engine;
struct squid_conf;

/* Makes an engine for each Squid in the settings, and returns the first. They share one model, and
 * each has requests and an account of its own. The settings must outlive them. The seed keys
 * the hashes. */
struct engine *engine_new(const struct settings *settings, uint64_t seed);
void engine_free(struct engine *first);

/* That of the next Squid, or NULL. */
struct engine *engine_next(const struct engine *engine);

/* As they apply to its Squid, with each `auto` worked out. */
const struct settings *engine_settings(const struct engine *engine);

/* Call it after the settings have changed in place. */
void engine_reconfigure(struct engine *first);

void engine_request(struct engine *engine, const struct request_event *request);
void engine_reply(struct engine *engine, const struct reply_event *reply);

/* Report the load about once a second. While it stays zero, one event may cover a long interval. */
void engine_load(struct engine *engine, const struct load_event *load);

/* The same for Squid's processor time. */
void engine_processor(struct engine *engine, const struct processor_event *event);

/* Whether its Squid's snippet lets the daemon turn ICAP off, and whether that is due. */
void engine_set_icap_yields(struct engine *engine, bool yields);
bool engine_spares_icap(const struct engine *engine);

/* What to add to the engine's clock to have one on which local days begin at multiples of 24
 * hours. Until this is called, 0. */
void engine_set_local_offset(struct engine *engine, int64_t offset_ms);

enum facts_basis {
    FACTS_NONE,
    FACTS_INFERRED, /* from a log without headers: they do not replace what is known */
    FACTS_SEEN,
};

/* Learns from a request of the past and its reply, and predicts nothing. */
void engine_study(struct engine *engine, const struct reply_event *reply, enum facts_basis basis);

/* Tells the engine whether hits are reported too, as by the feed, or only misses. */
void engine_set_sees_hits(struct engine *engine, bool sees_hits);

/* Has it judge replies as a Squid with this configuration does; with NULL, as a stock one does,
 * until its hits show otherwise. Without this call, replies are taken at their word. */
void engine_set_storage(struct engine *engine, const struct squid_conf *conf);

void engine_set_misfit(struct engine *engine, enum misfit_scope scope);

/* Its Squid is real: it may give prefetches up, and hold objects out as budget.hold_out says. */
void engine_allow_experiment(struct engine *engine);
struct experiment_result engine_experiment(const struct engine *engine);

/* The observer must not call into the engine. */
void engine_observe_outcomes(struct engine *engine, outcome_observer *observer, void *context);

void engine_set_lag(struct engine *engine, enum lag lag);

/* Squid has gone away or restarted, and may have lost its cache. */
void engine_note_restart(struct engine *engine);

/* Forgets until there is room within model.memory for one more event. */
void engine_make_room(struct engine *engine);

/* Lets time pass. Call it at least every second or before each event. */
void engine_tick(struct engine *engine, int64_t now_ms);

/* When the engine will next have something to do even if no event comes, or INT64_MAX. A virtual
 * clock can skip to then. */
int64_t engine_due_ms(const struct engine *engine);

/* Does a slice of periodic work, about a millisecond's worth. True if more remains. */
bool engine_work(struct engine *engine);

/* Gives the next ask, if there is one to send now. Each must be answered once. */
bool engine_next_ask(struct engine *engine, struct ask *ask);
void engine_answer(struct engine *engine, uint32_t ticket, const struct answer *answer,
                   int64_t now_ms);

/* An ask_extended, whose context is the engine. */
bool engine_extend(void *engine, uint32_t ticket, uint64_t bytes);

/* The same, and corrects the answer's facts by what this Squid does. */
void engine_judge_answer(struct engine *engine, uint32_t ticket, struct answer *answer,
                         int64_t now_ms);

/* If it is sent, `ask` is filled, and must be answered once. One that has to wait is not
 * remembered: offer it again. */
enum verdict engine_offer_manual(struct engine *engine, struct manual_prefetch *wanted,
                                 struct ask *ask);

/* Makes prefetches depend on their origins' consent. */
void engine_require_consent(struct engine *engine, consent_source *source, void *context);

/* Shows every prediction to `observer`, before any rule has been applied to it. */
void engine_observe(struct engine *engine, offer_observer *observer, void *context);

/* For studies in which each visit has its own cache: a miss then says nothing of others' copies. */
void engine_expect_many_caches(struct engine *engine);

/* What stops a request with this verdict, if it is to wait. */
enum prefetch_state engine_waiting_state(const struct engine *engine, enum verdict verdict);

enum prefetch_state engine_state(const struct engine *engine);

/* The engine's counters, with the gauges brought up to date. */
const struct counters *engine_counters(struct engine *engine);

#endif
