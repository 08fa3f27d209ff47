#include "engine/inspection.h"

#include "base/alloc.h"
#include "engine/parts.h"
#include "engine/source/fill.h"
#include "engine/source/package.h"

#include <stdlib.h>

struct model *engine_model(struct engine *engine)
{
    return engine->model;
}

const struct repositories *engine_repositories(const struct engine *engine)
{
    return package_repositories(engine->sources.states[SOURCE_PACKAGE]);
}

const struct range_hosts *engine_range_hosts(const struct engine *engine)
{
    return fill_range_hosts(engine->sources.states[SOURCE_FILL]);
}

size_t engine_duplicates(const struct engine *engine,
                         const struct duplicate_kind *proven[DUPLICATE_KINDS])
{
    return duplicates_proven(&engine->duplicates, model_now_s(engine->model), proven);
}

static struct reasons reasons_at(struct engine *engine, const char *url, enum stage_of_rule stage)
{
    enum verdict broken[VERDICT_COUNT];
    size_t count = requests_explain(engine->requests, url, stage, broken);
    struct reasons reasons = {0};
    bool is_listed[COUNTER_TOTAL] = {0};
    for (int is_final = 1; is_final >= 0; is_final--)
        for (size_t i = 0; i < count; i++) {
            struct verdict_info info = verdict_info(broken[i]);
            if (info.is_final == is_final && !is_listed[info.counter])
                reasons.counters[reasons.count++] = info.counter;
            is_listed[info.counter] |= info.is_final == is_final;
        }
    return reasons;
}

struct explanation engine_explain(struct engine *engine, struct span url)
{
    char *text = span_copy(url);
    uint32_t id = objects_find(&engine->model->objects, url);
    struct explanation explanation = {.refusals = reasons_at(engine, text, AT_EXPLAIN),
                                      .shortages = reasons_at(engine, text, AT_SHORTAGE)};
    free(text);
    if (!id)
        return explanation;
    uint32_t now_s = model_now_s(engine->model);
    const struct holding *holding = holdings_of(&engine->cache.holdings, id);
    if (holding_is_fresh(holding, holding->variant, now_s) && holding->until_s < UINT32_MAX)
        explanation.fresh_s = holding->until_s - now_s;
    explanation.odds_held = source_odds_held(&engine->sources.context, id);
    explanation.is_long_term = tier_has(&engine->tier, id);
    explanation.is_queued = requests_find(engine->requests, id, REQUEST_QUEUED);
    const struct decision *decision = requests_decision(engine->requests, id);
    if (decision) {
        explanation.has_decision = true;
        explanation.decision = decision->counter;
        explanation.decided_s = decision->time_s;
        explanation.was_prefetched = decision->outcome;
        explanation.outcome = decision->outcome;
        explanation.source = decision->sent_source;
        explanation.sent_s = decision->sent_s;
    }
    return explanation;
}
