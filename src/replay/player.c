#include "replay/player.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/engine.h"
#include "replay/sim/ngram_weight.h"
#include "replay/spreader.h"

#include <inttypes.h>

enum {
    PROGRESS_REQUESTS = 4096,
    DAY_MS = 24 * 3600 * 1000,
};

struct player {
    const struct scenario *scenario;
    struct settings settings;
    int64_t now_ms;
    int64_t first_ms;
    bool has_variants;
    struct reply_event reply; /* to the current request */
    struct day_score days[SCORE_DAYS];
    struct proxy proxy;
    struct engine *engine;               /* NULL if there is nothing for it to do */
    struct ngram_weights *ngram_weights; /* NULL unless the policy is predictive */
};

static void send_asks(struct player *player, int64_t now_ms)
{
    player->now_ms = now_ms;
    for (struct ask ask; engine_next_ask(player->engine, &ask);) {
        if (player->scenario->ask_log)
            fprintf(player->scenario->ask_log, "%" PRId64 ".%03d %.*s\n", now_ms / 1000,
                    (int)(now_ms % 1000), SPAN_ARGS(ask.url));
        proxy_ask(&player->proxy, &ask, now_ms);
    }
}

static void pass_time(struct player *player, int64_t now_ms)
{
    engine_tick(player->engine, now_ms);
    while (engine_work(player->engine))
        continue;
    send_asks(player, now_ms);
}

static void run_until(struct player *player, int64_t until_ms)
{
    for (;;) {
        int64_t next_ms = MIN_OF(engine_due_ms(player->engine), until_ms);
        struct landing landing;
        int64_t reading_ms = bottleneck_due_ms(&player->proxy.bottleneck, next_ms);
        if (proxy_land(&player->proxy, MIN_OF(next_ms, reading_ms), &landing)) {
            engine_answer(player->engine, landing.ticket, &landing.answer, landing.time_ms);
            send_asks(player, landing.time_ms);
        } else if (reading_ms <= next_ms) {
            struct load_event load = bottleneck_read(&player->proxy.bottleneck, reading_ms);
            engine_load(player->engine, &load);
            pass_time(player, MAX_OF(reading_ms, player->now_ms));
        } else if (player->now_ms < until_ms) {
            pass_time(player, MAX_OF(next_ms, player->now_ms + 1));
        } else {
            return;
        }
    }
}

static void count_day(struct player *player, int64_t now_ms, bool hit)
{
    uint64_t day = (uint64_t)(now_ms - player->first_ms) / DAY_MS;
    if (day < SCORE_DAYS) {
        player->days[day].requests++;
        player->days[day].hits += hit;
    }
}

static uint64_t model_bytes(const struct player *player)
{
    return player->engine ? counter_get(engine_counters(player->engine), COUNT_MODEL_BYTES) : 0;
}

static struct span encoding_of(const struct scenario *scenario, struct span client)
{
    uint64_t random = hash_span(client, REPLAY_SEED);
    double lot = random_share(&random);
    return lot >= scenario->odd_share      ? SPAN("br")
           : lot < scenario->odd_share / 2 ? SPAN("gzip")
                                           : SPAN("deflate");
}

static void play(struct player *player, const struct trace_request *request)
{
    int64_t now_ms = request->start_ms;
    if (player->engine)
        run_until(player, now_ms);
    uint64_t waited_ms = player->proxy.score.waiting_ms;
    /* A miss enters the cache at once, so its reply is reported at once too. The engine takes
     * the duration from the two stamps, and an earlier one does not turn its clock back. */
    struct reply_event *reply = &player->reply;
    if (player->proxy.describes || player->has_variants)
        reply->request = trace_event(player->scenario->trace, request);
    if (player->scenario->odd_share > 0)
        reply->request.headers[VARY_ACCEPT_ENCODING] =
            encoding_of(player->scenario, reply->request.client);
    uint64_t hits = player->proxy.score.hits;
    proxy_serve(&player->proxy, request, reply);
    count_day(player, now_ms, player->proxy.score.hits > hits);
    if (player->ngram_weights)
        ngram_weights_note(player->ngram_weights, request->client, reply);
    if (player->engine) {
        engine_request(player->engine, &reply->request);
        reply->request.time_ms -= (int64_t)(player->proxy.score.waiting_ms - waited_ms);
        engine_reply(player->engine, reply);
        send_asks(player, now_ms);
        run_until(player, now_ms);
    }
}

static void on_prediction(void *proxy, struct span url, float odds)
{
    (void)odds;
    proxy_note_prediction(proxy, url);
}

static void player_init(struct player *player, const struct scenario *scenario)
{
    const struct trace_summary *summary = trace_summary(scenario->trace);
    *player = (struct player){.scenario = scenario,
                              .settings = scenario->settings,
                              .now_ms = summary->first_ms - 1,
                              .first_ms = summary->first_ms,
                              .has_variants =
                                  summary->flags & TRACE_HAS_HEADERS || scenario->odd_share > 0};
    proxy_init(&player->proxy, scenario);
    player->settings.fetch_dry_run = false;
    player->settings.squid_count = 0;
    if (!player->settings.fetch_max_object_size)
        player->settings.fetch_max_object_size = scenario->most_object_bytes;
    if (player->settings.link_capacity <= 0)
        player->settings.link_capacity = scenario->link_rate;
    /* Only `status` and `graph` would look at the clusters, and months of them are slow. */
    uint32_t method = scenario->settings.predict_method;
    if (method != METHOD_clusters && method != METHOD_sites && method != METHOD_rules)
        player->settings.model_recluster_every = INT64_MAX / 2;
    if (scenario->per_visit)
        player->settings.fetch_recheck_after = 0;
    bool tier =
        scenario->tier || (method == METHOD_auto && scenario->settings.tier_layout != LAYOUT_OFF);
    player->settings.tier_layout = tier && !scenario->per_visit ? LAYOUT_ONE : LAYOUT_OFF;
    if (player->proxy.copies && player->proxy.copies->long_term) {
        player->settings.tier_layout = LAYOUT_TWO;
        player->settings.tier_cache_size = scenario->cache_bytes;
    }
    if (scenario->settings.predict_method != METHOD_none ||
        player->settings.tier_layout != LAYOUT_OFF) {
        player->engine = engine_new(&player->settings, REPLAY_SEED);
        player->proxy.extended = engine_extend;
        player->proxy.extended_context = player->engine;
        engine_observe(player->engine, on_prediction, &player->proxy);
        if (scenario->per_visit)
            engine_expect_many_caches(player->engine);
    }
    if (policy_is_predictive(scenario->policy))
        player->ngram_weights = ngram_weights_new(&player->proxy);
    player->proxy.describes = player->engine || player->ngram_weights;
}

bool player_run(const struct scenario *scenario, struct score *score,
                void (*played)(void *context, uint64_t requests), void *context,
                struct error *error)
{
    struct player player;
    player_init(&player, scenario);
    /* The nudge keeps 70% of 10 from rounding down to 6. */
    uint64_t warm_up =
        (uint64_t)((double)trace_summary(scenario->trace)->requests * scenario->warm_up + 1e-6);
    struct trace_cursor *cursor = trace_cursor_new(scenario->trace);
    struct spreader *spreader =
        scenario->store != STORE_IDEAL && trace_summary(scenario->trace)->whole_seconds
            ? spreader_new(cursor)
            : NULL;
    uint64_t count = 0;
    uint64_t most_model_bytes = 0;
    for (const struct trace_request *request;
         (request = spreader ? spreader_next(spreader) : trace_next(cursor));) {
        if (count == warm_up) {
            player.proxy.score = (struct score){0};
            player.proxy.scoring = true;
        }
        play(&player, request);
        if (++count % PROGRESS_REQUESTS == 0) {
            played(context, PROGRESS_REQUESTS);
            uint64_t bytes = model_bytes(&player);
            most_model_bytes = MAX_OF(most_model_bytes, bytes);
        }
    }
    *score = player.proxy.scoring ? player.proxy.score : (struct score){0};
    uint64_t last_model_bytes = model_bytes(&player);
    score->most_model_bytes = MAX_OF(most_model_bytes, last_model_bytes);
    memcpy(score->days, player.days, sizeof score->days);
    bool whole = trace_cursor_check(cursor, error);
    spreader_free(spreader);
    trace_cursor_free(cursor);
    ngram_weights_free(player.ngram_weights);
    engine_free(player.engine);
    proxy_free(&player.proxy);
    return whole;
}
