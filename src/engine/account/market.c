#include "engine/account/market.h"

#include "base/alloc.h"

enum {
    MEAN_OF_REPLIES = 2000,      /* so that one visit or one large object moves the pace little */
    LEAST_PACED_REPLIES = 200,   /* fewer may all be one page's burst */
    LONGEST_GAP_MS = 600 * 1000, /* a night's silence says nothing of the day's pace */
    SOON_REQUESTS = 30,          /* of all users, before a visit's prediction comes true */
    SOON_LEAST_MS = 3000,        /* since a busy proxy has that many in no time */
    SOON_S = 30,                 /* the time for which a page is read */
    SAFE_AGE_EVERY_REPLIES = 16, /* it is dear to work out, and moves slowly */
    SURE_REQUESTS = 20,          /* expected within a copy's life: too many to be chance */
};

/* Below these, an ask is not worth Squid's time or the origin's, whatever the budget. */
#define LEAST_ASK_PRICE 0.04
#define LEAST_BYTE_PRICE 0.05
#define MOST_PRICE 1e4 /* it stops everything, and a higher one would take longer to fall */

/* The controller aims below the budget, which is a ceiling: one large object can be a per cent of
 * a short period's traffic. */
#define AIMED_SHARE 0.75

/* What is pushed out of the cache is the one cost that is estimated and never measured. Without a
 * margin, large objects that only just stay in the cache take traffic past the budget. */
#define DISPLACEMENT_MARGIN 1.25

/* Most of the requests that popularity foresees, a visit's own path will announce in time. So an
 * ask made for popularity alone is credited with only a part of its hits. */
#define UNANNOUNCED_FETCH 0.25
#define UNANNOUNCED_TOUCH 0.5

static bool weighs(const struct market *market, enum ingredient ingredient)
{
    return settings_use(market->settings, ingredient);
}

static double soon_requests(const struct pace *pace)
{
    return fmax(SOON_REQUESTS, SOON_LEAST_MS / fmax(pace->gap_ms, 0.01));
}

/* Proportional and integral control of the logarithm. `stock` is 1 when full. An empty stock
 * multiplies the price by e at once, and a debt by no more than e^3. */
static void price_adjust(struct price *price, double stock, double step, double least)
{
    double shortage = fmin(0.5 - stock, 1.5);
    price->level = fmin(fmax(price->level + step * shortage, log(least)), log(MOST_PRICE));
    price->value = fmax(exp(price->level + 2 * shortage), least);
}

/* At the default budget, ten wasted objects cost a hit. Half the budget doubles that price. */
static double first_byte_level(const struct settings *settings)
{
    return log(0.1 / fmin(fmax(settings->budget_extra_traffic, 0.001), 1));
}

/* Loans have a bound and a brake of their own, so one source's waste does not raise the price for
 * the others. */
static double own_spending(const struct budget *budget)
{
    return budget->spent - budget->lent - budget->defaulted;
}

static void adjust_prices(struct market *market, bool missed)
{
    const struct budget *budget = market->budget;
    double share = market->settings->budget_extra_traffic;
    price_adjust(&market->asks, budget->asks / BUDGET_MOST_ASKS, 1.0 / BUDGET_MOST_ASKS,
                 LEAST_ASK_PRICE);
    if (isinf(share)) {
        market->bytes.value = LEAST_BYTE_PRICE;
        market->balance = budget->allowance / 2;
        market->spent = own_spending(budget);
        return;
    }
    double range = budget_most_saved(budget, market->settings) + 1;
    market->balance +=
        AIMED_SHARE * (budget->earned - market->earned) - (own_spending(budget) - market->spent);
    /* Many tiny misses wind the price up quickly over a small debt. Once earnings overflow, that
     * price is out of date. */
    if (market->balance > range / 2 && weighs(market, INGREDIENT_PRICE_RESET))
        market->bytes.level = fmin(market->bytes.level, first_byte_level(market->settings));
    market->balance = fmin(market->balance, range / 2);
    market->earned = budget->earned;
    market->spent = own_spending(budget);
    price_adjust(&market->bytes, 0.5 + market->balance / range, missed / budget_memory(budget),
                 LEAST_BYTE_PRICE);
}

void market_init(struct market *market, const struct model *model, const struct settings *settings,
                 const struct holdings *holdings, const struct budget *budget)
{
    *market = (struct market){
        .model = model,
        .settings = settings,
        .holdings = holdings,
        .budget = budget,
        .bytes.level = first_byte_level(settings),
        .asks.level = log(LEAST_ASK_PRICE),
        .balance = budget->allowance / 2,
    };
    adjust_prices(market, false);
}

void market_rebase(struct market *market)
{
    market->spent = own_spending(market->budget);
}

static void follow(double *mean, double value, uint32_t count)
{
    *mean += (value - *mean) / count;
}

/* Its first request only shows that an object exists. */
static double earlier_requests(const struct model *model, const struct object *object)
{
    return fmax(model_popularity(model, object) - 1, 0);
}

void market_note_demand(struct market *market, const struct object *object)
{
    const struct model *model = market->model;
    skew_note_request(&market->skew, earlier_requests(model, object), model->popularity);
}

double market_at_edge(const struct market *market, const struct holding *holding,
                      const struct reply_event *reply)
{
    if (holding->state != HOLDING_STORED)
        return 0;
    return residency_steepness(&market->holdings->residency, holding_age(market->holdings, holding),
                               (uint32_t)MIN_OF(reply->bytes, UINT32_MAX), holding_uses(holding));
}

void market_note_reply(struct market *market, const struct reply_event *reply, double at_edge)
{
    const struct residency *residency = &market->holdings->residency;
    const struct model *model = market->model;
    bool missed = reply->result != RESULT_HIT;
    int64_t gap_ms = market->replies ? MIN_OF(model->now_ms - market->last_ms, LONGEST_GAP_MS) : 0;

    struct pace *pace = &market->pace;
    market->replies++;
    uint32_t count = market->replies - 1 < MEAN_OF_REPLIES ? market->replies : MEAN_OF_REPLIES;
    follow(&pace->inflow, (double)(residency->inflow - market->last_inflow), count);
    follow(&pace->gap_ms, (double)gap_ms, count);
    follow(&pace->misses, missed, count);
    follow(&pace->miss_ms, missed ? (double)(reply->time_ms - reply->request.time_ms) : 0, count);
    follow(&pace->hits_at_edge, at_edge, count);
    follow(&pace->bytes_at_edge, at_edge * (double)reply->bytes, count);
    market->last_inflow = residency->inflow;
    market->last_ms = model->now_ms;
    adjust_prices(market, missed);

    if (market->replies % SAFE_AGE_EVERY_REPLIES == 1) {
        int64_t small = residency_age_at(residency, 0.99, 1 << 10, 1);
        int64_t large = residency_age_at(residency, 0.99, 1 << 18, 1);
        market->safe_age = MIN_OF(small, large) - (int64_t)(soon_requests(pace) * pace->inflow);
    }
}

bool market_is_safe(const struct market *market, const struct holding *holding)
{
    return !holding_in_doubt(market->holdings, holding) &&
           holding_is_fresh(holding, holding->variant, model_now_s(market->model)) &&
           (holding->state == HOLDING_LONG_TERM ||
            holding_age(market->holdings, holding) < market->safe_age);
}

/* The residency is saved, but the pace must be learned again after a restart. */
static bool knows_stays(const struct market *market)
{
    return market->replies >= LEAST_PACED_REPLIES &&
           residency_is_measured(&market->holdings->residency);
}

static double inflow_per_ms(const struct pace *pace)
{
    return (pace->inflow + 1) / (pace->gap_ms + 1e-3);
}

float market_odds_of_lasting(const struct market *market, uint32_t size, uint32_t time_ms)
{
    const struct residency *residency = &market->holdings->residency;
    if (!time_ms || !weighs(market, INGREDIENT_LASTING) || !knows_stays(market))
        return 1;
    double age = time_ms * inflow_per_ms(&market->pace);
    return residency_odds(residency, (int64_t)fmin(age, 0x1p60), size, 1);
}

double market_stay_ms(const struct market *market, uint32_t size, unsigned uses)
{
    const struct residency *residency = &market->holdings->residency;
    if (!knows_stays(market))
        return INFINITY;
    return (double)residency_age_at(residency, 0.5, size, uses) / inflow_per_ms(&market->pace);
}

/* How long a copy will last, in users' requests. */
struct lives {
    double fetched;
    double left; /* the present copy, if it is there */
    double touched;
    double renewed_share; /* of a full stay in the cache, that a touch adds */
    double soon_odds;     /* that the present copy is there when the visit comes to it */
};

static struct lives foresee(const struct market *market, const struct object *object,
                            const struct holding *holding, bool fresh)
{
    const struct residency *residency = &market->holdings->residency;
    double inflow = market->pace.inflow + 1;
    double per_second = 1000 / (market->pace.gap_ms + 1e-3);
    struct lives lives = {
        .fetched = fmin((double)residency_age_at(residency, 0.5, object->size, 1) / inflow,
                        object->lifetime_s ? object->lifetime_s * per_second : INFINITY),
    };
    if (!fresh)
        return lives;
    double age = (double)holding_age(market->holdings, holding);
    double stay = (double)residency_age_at(residency, 0.5, object->size, holding_uses(holding));
    double next_stay = (double)residency_age_at(residency, 0.5, object->size, holding->uses + 1U);
    double fresh_for = (holding->until_s - model_now_s(market->model)) * per_second;
    /* A copy that has outlived the estimate has a little longer still. */
    lives.left = fmin(fmax(stay - age, age / 10) / inflow, fresh_for);
    lives.touched = fmin(next_stay / inflow, fresh_for);
    lives.renewed_share = fmin(age / next_stay, 1);
    /* A touch cannot help one that is about to expire. */
    bool expiring = holding->until_s - model_now_s(market->model) <= SOON_S;
    lives.soon_odds =
        expiring || holding->state == HOLDING_LONG_TERM
            ? 1
            : residency_odds(residency, (int64_t)(age + soon_requests(&market->pace) * inflow),
                             object->size, holding_uses(holding));
    return lives;
}

/* The odds of a request within a life, if the rate is uncertain. */
static double demand(double rate, double life)
{
    return rate * life / (1 + rate * life);
}

/* The object's share of all requests. Where counts differ only by chance, fetching by them just
 * turns the budget into a larger cache, so only a copy that is sure to be used keeps its rate. */
static double request_rate(const struct market *market, const struct object *object, double life)
{
    const struct model *model = market->model;
    if (!weighs(market, INGREDIENT_POPULARITY))
        return 0;
    double rate = earlier_requests(model, object) / (model->popularity + 1);
    return rate * life >= SURE_REQUESTS || !weighs(market, INGREDIENT_SKEW)
               ? rate
               : rate * skew_credit(&market->skew);
}

/* Squid counts an ask as a use. Under a policy that rewards uses, the copy then stays longer at
 * the cost of others, even if the ask was right. These are the upstream bytes that the others lose,
 * less what the copy saves by being wanted in that time. */
static double promotion_bytes(const struct market *market, uint32_t size, unsigned uses,
                              double rate)
{
    const struct residency *residency = &market->holdings->residency;
    double inflow = market->pace.inflow + 1;
    double stay = (double)residency_age_at(residency, 0.5, size, uses) / inflow;
    double longer = (double)residency_age_at(residency, 0.5, size, uses + 1) / inflow;
    if (longer <= stay || !weighs(market, INGREDIENT_PROMOTION))
        return 0;
    int64_t usual =
        residency_age_at(residency, 0.5, (uint32_t)fmin(residency->mean_size, UINT32_MAX), 1);
    double lost = (longer - stay) / (double)usual * market->pace.bytes_at_edge;
    return size * fmax(lost - (demand(rate, longer) - demand(rate, stay)), 0);
}

struct appraisal market_appraise(const struct market *market, enum ask_kind kind, double odds,
                                 const struct object *object, const struct holding *holding,
                                 uint16_t variant)
{
    const struct model *model = market->model;
    const struct pace *pace = &market->pace;
    uint32_t now_s = model_now_s(model);
    double size = object->size;
    double held = holdings_odds(market->holdings, holding, object->size, variant, now_s);
    struct lives lives =
        foresee(market, object, holding, holding_is_fresh(holding, variant, now_s));

    double rate = request_rate(market, object, lives.fetched);
    double by_others = demand(rate, lives.fetched);
    double unused = (1 - odds) * (1 - by_others);
    double fetched = kind == ASK_REFRESH ? 1 : kind == ASK_FETCH ? 1 - held : 0;
    double touched = kind != ASK_REFRESH && weighs(market, INGREDIENT_TOUCHES) ? held : 0;

    double gain = fetched * (odds + (1 - odds) * by_others * UNANNOUNCED_FETCH) +
                  (touched > 0 ? odds * fmax(held - lives.soon_odds, 0) : 0) +
                  touched * (1 - odds) * UNANNOUNCED_TOUCH *
                      (demand(rate, lives.touched) - demand(rate, lives.left));
    /* One fetch is a noisy measure of the next, so it is averaged with the mean miss. */
    if (market->settings->predict_aim == AIM_TIME && object->fetch_ms)
        gain *= (1 + object->fetch_ms * pace->misses / (pace->miss_ms + 1e-3)) / 2;

    /* Room is in the bytes by which every other copy ages, as a share of one request's inflow. */
    double unused_room =
        weighs(market, INGREDIENT_DISPLACEMENT) ? size * unused / (pace->inflow + 1) : 0;
    double room = unused_room * (fetched + touched * lives.renewed_share);
    double promoted =
        (held + fetched * (1 - unused)) *
        promotion_bytes(market, object->size, held > 0.5 ? MAX_OF(holding->uses, 1U) : 1, rate);
    double moved = holding_fetch_bytes(holding, object->size, kind == ASK_REFRESH, now_s);
    double wasted = moved * unused * fetched + room * pace->bytes_at_edge + promoted;
    double ask_price = weighs(market, INGREDIENT_ASK_PRICE) ? market->asks.value : LEAST_ASK_PRICE;
    double byte_price =
        weighs(market, INGREDIENT_BYTE_PRICE) ? market->bytes.value : LEAST_BYTE_PRICE;
    double cost = ask_price + room * pace->hits_at_edge +
                  byte_price * wasted / (market->holdings->residency.mean_size + 1);
    return (struct appraisal){
        .held = held,
        .used = 1 - unused,
        .profit = gain - cost,
        .displaced_hits = room * pace->hits_at_edge,
        .displaced = DISPLACEMENT_MARGIN * (unused_room * fetched * pace->bytes_at_edge + promoted),
    };
}
