#include "daemon/station.h"

#include "daemon/clock.h"

void station_send_asks(struct station *station)
{
    for (struct ask ask; !station->stopping && engine_next_ask(station->engine, &ask);)
        fetcher_start(station->fetcher, &ask);
}

static void on_answer(void *context, uint32_t ticket, const struct answer *answer)
{
    struct station *station = context;
    engine_answer(station->engine, ticket, answer, clock_now_ms());
    station_send_asks(station);
}

static enum consent consult_advice(void *context, struct span url)
{
    return advice_consult(context, url);
}

static void on_advice(void *context)
{
    struct station *station = context;
    engine_consent_arrived(station->engine);
    station_send_asks(station);
}

static void on_load(void *context, const struct load_event *load)
{
    struct station *station = context;
    engine_load(station->engine, load);
    const struct counters *counters = engine_counters(station->engine);
    uint64_t *recent = station->recent_loads[station->load_count++ % STATION_RECENT_LOADS];
    recent[0] = counter_get(counters, COUNT_LINK_LOAD);
    recent[1] = counter_get(counters, COUNT_LINK_OWN_LOAD);
    station_send_asks(station);
}

void station_open(struct station *station, struct event_base *base, struct transfers *transfers,
                  struct engine *engine, uint64_t seed)
{
    const struct settings *settings = engine_settings(engine);
    station->engine = engine;
    station->settings = settings;
    station->fetcher = fetcher_new(transfers, settings, on_answer, station);
    station->advice = advice_new(transfers, settings, seed, on_advice, station);
    engine_require_consent(engine, consult_advice, station->advice);
    station->warming = warming_new(base, engine, station->fetcher, settings);
    station->meter = meter_new(base, transfers, station->fetcher, settings, on_load, station);
}

void station_close(struct station *station)
{
    station->stopping = true;
    meter_free(station->meter);
    fetcher_free(station->fetcher);
    warming_free(station->warming);
    advice_free(station->advice);
}

void station_count(struct station *station, struct counters *total)
{
    counters_sum(total, engine_counters(station->engine));
    counters_sum(total, advice_counters(station->advice));
}
