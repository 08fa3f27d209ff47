#include "daemon/record/summary.h"

#include "base/alloc.h"
#include "replay/advise/worth.h"

#include <math.h>

#define MOSTLY 0.8

static json_t *share(double part, double whole)
{
    return whole > 0 ? json_real(part / whole) : json_null();
}

json_t *summary_figures(const struct tally *tally)
{
    const double *counts = tally->counts;
    double replies = counts[TALLY_REPLIES];
    double hits = fmin(counts[TALLY_HITS], replies);
    const struct {
        const char *name;
        json_t *value;
    } figures[] = {
        {"replies", json_integer((json_int_t)replies)},
        {"hit_rate", share(hits, replies)},
        {"gain_points", share(100 * fmin(counts[TALLY_SERVED], hits), replies)},
        {"saved_ms", json_integer((json_int_t)counts[TALLY_SAVED_MS])},
        {"saved_ms_per_request", share(counts[TALLY_SAVED_MS], replies)},
        {"used", json_integer((json_int_t)counts[TALLY_USED])},
        {"late", json_integer((json_int_t)counts[TALLY_LATE])},
        {"unused", json_integer((json_int_t)counts[TALLY_UNUSED])},
        {"failed", json_integer((json_int_t)counts[TALLY_FAILED])},
        {"prefetched_bytes", json_integer((json_int_t)counts[TALLY_PREFETCH_BYTES])},
        {"used_bytes", json_integer((json_int_t)counts[TALLY_USED_BYTES])},
        {"extra_traffic", share(counts[TALLY_EXTRA_BYTES], counts[TALLY_ALONE_BYTES])},
        {"extra_squid_requests", share(counts[TALLY_SQUID_REQUESTS], replies)},
        {"extra_origin_requests",
         share(counts[TALLY_CHARGED_REQUESTS] - counts[TALLY_SPARED_REQUESTS],
               counts[TALLY_ORIGIN_REQUESTS] + counts[TALLY_SPARED_REQUESTS])},
        {"tunnelled_requests", share(counts[TALLY_TUNNELS], replies)},
        {"tunnelled_bytes", share(counts[TALLY_TUNNEL_BYTES], counts[TALLY_USER_BYTES])},
    };
    json_t *document = json_object();
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        json_object_set_new(document, figures[i].name, figures[i].value);
    return document;
}

static void average_in(struct interval *mean, const struct interval *part, double weight)
{
    mean->low += (part->low - mean->low) * weight;
    mean->mean += (part->mean - mean->mean) * weight;
    mean->high += (part->high - mean->high) * weight;
}

struct experiment_result summary_experiment(const struct core *core)
{
    struct experiment_result all = {0};
    for (const struct engine *engine = core->engine; engine; engine = engine_next(engine)) {
        struct experiment_result one = engine_experiment(engine);
        all.running |= one.running;
        all.held_out_requests += one.held_out_requests;
        if (!one.enough)
            continue;
        all.enough = true;
        all.replies += one.replies;
        average_in(&all.hit_points, &one.hit_points, one.replies / all.replies);
        average_in(&all.wait_saved_ms, &one.wait_saved_ms, one.replies / all.replies);
    }
    return all;
}

static json_t *verdict(const char *name, const char *answer, const char *reason)
{
    return json_pack("{ssssss}", "name", name, "answer", answer, "reason", reason);
}

json_t *summary_verdict(const struct tally *tally, const struct experiment_result *experiment,
                        const struct settings *settings)
{
    const double *counts = tally->counts;
    if (settings->fetch_dry_run)
        return verdict("dry_run", "Not known in a dry run",
                       "Nothing is prefetched while fetch.dry_run is set.");
    if (counts[TALLY_REPLIES] < VERDICT_LEAST_REPLIES)
        return verdict("too_early", "Too early to tell",
                       "Squid has answered fewer than 1,000 requests.");

    double counted = 100 * counts[TALLY_SERVED] / counts[TALLY_REPLIES];
    const struct interval *measured = experiment->enough ? &experiment->hit_points : NULL;
    double points = measured ? fmin(fmax(counted, measured->low), measured->high) : counted;
    if (points >= WORTHWHILE_POINTS)
        return verdict("worth_keeping", "Worth keeping",
                       measured && measured->low >= WORTHWHILE_POINTS
                           ? "The experiment confirms a gain of 3 points of hit rate or more."
                           : "By its own count, inkling adds 3 points of hit rate or more. The "
                             "experiment has not confirmed that yet.");
    if (points >= counted &&
        counts[TALLY_USED_BYTES] > WORTHWHILE_BYTE_SHARE * counts[TALLY_USER_BYTES])
        return verdict("worth_keeping", "Worth keeping",
                       "Prefetches serve few requests, but more than 5% of users' bytes.");
    if (points >= MARGINAL_POINTS)
        return verdict("small_gain", "A small gain", "inkling adds 1 to 3 points of hit rate.");
    return verdict("gains_little", "Gains little",
                   counted >= MARGINAL_POINTS
                       ? "Its prefetches are used, but the experiment shows that Squid alone comes "
                         "within a point of its hit rate."
                   : counts[TALLY_TUNNEL_BYTES] > MOSTLY * counts[TALLY_USER_BYTES]
                       ? "Most traffic is tunnelled, and without ssl_bump no cache can help that."
                       : "inkling adds less than 1 point of hit rate.");
}
