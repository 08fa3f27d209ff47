#include "daemon/per_squid.h"

#include "daemon/clock.h"
#include "engine/documents.h"

/* A prefetch takes several requests, and only its first passes the gate. */
void per_squid_follow(struct per_squid *squid, struct drift_signs signs)
{
    signs.contact = meter_contact(squid->meter);
    if (!drift_follow(&squid->drift, signs))
        return;
    squid->stopping = true;
    fetcher_cancel_all(squid->fetcher);
    squid->stopping = false;
}

void per_squid_send_asks(struct per_squid *squid)
{
    drift_look(&squid->drift);
    fetcher_add_upstream_bytes(squid->fetcher, atomic_exchange(&squid->reads.upstream_bytes, 0));
    for (struct ask ask; !squid->stopping && engine_next_ask(squid->engine, &ask);)
        if (ask.kind == ASK_ADVICE)
            traffic_advice_start(squid->advice, &ask);
        else
            fetcher_start(squid->fetcher, &ask);
    for (struct read_ask ask; !squid->stopping && engine_next_read(squid->engine, &ask);)
        readers_start(squid->readers, &squid->reads, &ask);
}

static void on_document(void *context, uint32_t ticket, const struct read_answer *answer)
{
    struct per_squid *squid = context;
    engine_document(squid->engine, ticket, answer, clock_now_ms());
    per_squid_send_asks(squid);
}

static void on_answer(void *context, uint32_t ticket, const struct answer *answer)
{
    struct per_squid *squid = context;
    engine_answer(squid->engine, ticket, answer, clock_now_ms());
    per_squid_send_asks(squid);
}

static enum consent consult_advice(void *context, struct span url, bool *is_due)
{
    struct per_squid *squid = context;
    return traffic_advice_consult(squid->advice, url, is_due);
}

static void on_advice(void *context, uint32_t ticket, const struct answer *answer)
{
    struct per_squid *squid = context;
    fetcher_add_upstream_bytes(squid->fetcher, answer->bytes);
    on_answer(squid, ticket, answer);
}

static void on_load(void *context, const struct load_event *load)
{
    struct per_squid *squid = context;
    engine_load(squid->engine, load);
    const struct counters *counters = engine_counters(squid->engine);
    uint64_t *recent = squid->recent_loads[squid->load_count++ % PER_SQUID_RECENT_LOADS];
    recent[0] = counter_get(counters, COUNT_UPLINK_LOAD);
    recent[1] = counter_get(counters, COUNT_UPLINK_OWN_LOAD);
    per_squid_send_asks(squid);
}

static void on_processor(void *context, const struct processor_event *event)
{
    struct per_squid *squid = context;
    engine_processor(squid->engine, event);
}

void per_squid_open(struct per_squid *squid, struct event_base *base, struct transfers *transfers,
                    struct engine *engine, uint64_t seed)
{
    const struct settings *settings = engine_settings(engine);
    squid->engine = engine;
    squid->settings = settings;
    squid->fetcher = fetcher_new(transfers, settings, on_answer, squid);
    fetcher_extend_by(squid->fetcher, engine_extend, engine);
    squid->reads.settings = settings;
    squid->reads.answered = on_document;
    squid->reads.context = squid;
    engine_allow_reads(engine);
    squid->advice = traffic_advice_new(transfers, settings, seed, on_advice, squid);
    engine_require_consent(engine, consult_advice, squid);
    squid->manual = manual_batches_new(base, engine, squid->fetcher);
    squid->meter = meter_new(base, transfers, squid->fetcher, settings,
                             (struct meter_sink){on_load, on_processor, squid});
}

void per_squid_close(struct per_squid *squid)
{
    squid->stopping = true;
    meter_free(squid->meter);
    fetcher_free(squid->fetcher);
    manual_batches_free(squid->manual);
    traffic_advice_free(squid->advice);
    drift_close(&squid->drift);
}

void per_squid_count(struct per_squid *squid, struct counters *total)
{
    counters_sum(total, engine_counters(squid->engine));
    counters_sum(total, fetcher_counters(squid->fetcher));
    counters_sum(total, traffic_advice_counters(squid->advice));
}
