/* What the engine makes of a cache that evicts: what it learns, fetches and reports. */
#include "drive.h"

#include "base/hash.h"
#include "engine/parts.h"

#define ONE "192.0.2.1"

enum {
    OBJECT_BYTES = 8192,
    STAY_REQUESTS = 128, /* of that size, which make a megabyte */
    GAP_MS = 100,
    STAY_MS = STAY_REQUESTS * GAP_MS,
};

static void learn_stay_of_a_megabyte(struct residency *residency, bool loses_markers)
{
    uint64_t random = 5;
    for (int i = 0; i < 4000; i++) {
        double age = exp2(16 + 8 * random_share(&random));
        unsigned uses = (unsigned)(random_next(&random) % 4);
        residency_learn(residency, (int64_t)age, OBJECT_BYTES, uses,
                        age < 0x1p20 && (uses || !loses_markers));
    }
}

TEST(lost_markers_say_nothing_of_other_copies)
{
    for (int loses_markers = 0; loses_markers < 2; loses_markers++) {
        struct residency residency;
        residency_init(&residency);
        learn_stay_of_a_megabyte(&residency, loses_markers);
        for (unsigned uses = 1; uses < 4; uses++)
            assert_near(log2((double)residency_age_at(&residency, 0.5, OBJECT_BYTES, uses)), 20,
                        0.3);
        assert_near(residency_odds(&residency, 1 << 18, OBJECT_BYTES, 0), !loses_markers, 0.05);
    }
}

static unsigned uses_of(struct drive *drive, const char *url)
{
    uint32_t id = objects_find(&drive->engine->model->objects, span_of(url));
    return holding_uses(holdings_of(&drive->engine->cache.holdings, id));
}

TEST(a_variant_is_unused_until_it_is_looked_up)
{
    struct drive *drive = drive_new("");
    drive->next.result = RESULT_MISS;
    drive_walk(drive, ONE, "plain");
    drive->next.facts.vary = 1 << VARY_ACCEPT_ENCODING;
    drive_walk(drive, ONE, "varies");
    assert_int_equal(uses_of(drive, SITE "plain"), 1);
    assert_int_equal(uses_of(drive, SITE "varies"), 0);
    drive->next.result = RESULT_HIT;
    drive_walk(drive, ONE, "varies");
    assert_int_equal(uses_of(drive, SITE "varies"), 2);
    drive_free(drive);
}

/* A steady stream of misses, after which a copy stays for STAY_MS if the cache `evicts`. */
static struct drive *busy(const char *settings, bool evicts)
{
    struct drive *drive = drive_new("predict.method=auto");
    drive_set(drive, settings);
    drive->next.result = RESULT_MISS;
    drive->next.bytes = OBJECT_BYTES;
    drive->next.facts.lifetime_s = 3600;
    for (int i = 0; i < 300; i++) {
        char path[] = {(char)('a' + i / 26), (char)('a' + i % 26), 0};
        drive_wait(drive, GAP_MS);
        drive_walk(drive, ONE, path);
    }
    if (evicts)
        learn_stay_of_a_megabyte(&drive->engine->cache.holdings.residency, false);
    return drive;
}

static void offer(struct drive *drive, const char *url, uint32_t wanted_in_ms)
{
    uint32_t id = model_obtain(drive->engine->model, span_of(url));
    object_learn_reply(objects_get(&drive->engine->model->objects, id), &drive->next.facts,
                       OBJECT_BYTES);
    requests_offer(drive->engine->requests, KIND_PREFETCH,
                   &(struct offer){.object = id,
                                   .odds = 0.95F,
                                   .source = SOURCE_PLAYLIST,
                                   .evidence = EVIDENCE_LISTED,
                                   .wanted_in_ms = wanted_in_ms});
}

TEST(nothing_is_fetched_that_would_be_evicted_before_it_is_wanted)
{
    for (int evicts = 0; evicts < 2; evicts++) {
        struct drive *drive = busy("", evicts);
        offer(drive, SITE "soon", STAY_MS / 4);
        offer(drive, SITE "late", STAY_MS * 16);
        assert_string_equal(drive_fetch(drive), evicts ? "soon" : "late soon");
        drive_free(drive);
    }
}

TEST(a_dry_run_counts_no_copy_that_would_have_been_evicted)
{
    for (int evicts = 0; evicts < 2; evicts++) {
        struct drive *drive = busy("fetch.dry_run=yes", evicts);
        offer(drive, SITE "soon", 0);
        offer(drive, SITE "late", 0);
        assert_string_equal(drive_fetch(drive), "");
        drive_wait(drive, STAY_MS / 2);
        drive_walk(drive, ONE, "soon");
        drive_wait(drive, STAY_MS);
        drive_walk(drive, ONE, "late");
        assert_int_equal(drive_count(drive, COUNT_DRY_RUN_WANTED), evicts ? 1 : 2);
        drive_free(drive);
    }
}

/* Half of 10,000 requests follow a short gap and hit anyway. The others hit only if prefetched. */
static void fill(struct experiment *experiment, double held_out_hits, double held_out_misses)
{
    *experiment = (struct experiment){.replies = 10000};
    experiment->treated[0] = experiment->treated[1] =
        (struct experiment_sums){5000, {[MEASURE_HITS] = 5000, [MEASURE_AT_EDGE] = 50}};
    for (size_t group = 0; group < EXPERIMENT_GROUPS; group++) {
        experiment->held_out[group] =
            (struct experiment_sums){held_out_hits, {[MEASURE_HITS] = held_out_hits}};
        experiment->held_out[EXPERIMENT_GROUPS + group] =
            (struct experiment_sums){.requests = held_out_misses};
        experiment->lacks[group] = (struct experiment_sums){held_out_hits + held_out_misses,
                                                            {[MEASURE_HITS] = held_out_misses}};
    }
}

TEST(the_experiment_does_not_depend_on_which_gaps_were_held_out)
{
    struct experiment experiment;
    fill(&experiment, 2, 8);
    assert_near(experiment_result(&experiment).hit_points.mean, 50, 1);
    fill(&experiment, 8, 2);
    assert_near(experiment_result(&experiment).hit_points.mean, 50, 1);
}

TEST(the_experiment_takes_off_what_the_held_out_lose_to_prefetches)
{
    struct experiment experiment;
    fill(&experiment, 5, 5);
    experiment.displaced_hits = 100;
    assert_near(experiment_result(&experiment).hit_points.mean, 49, 0.1);
    /* Five times as near the edge as the treated ones. */
    for (size_t i = 0; i < 2 * EXPERIMENT_GROUPS; i++)
        experiment.held_out[i].values[MEASURE_AT_EDGE] = 5 * 0.05;
    assert_near(experiment_result(&experiment).hit_points.mean, 45, 0.1);
}

TEST(the_experiment_allows_for_crowding_by_prefetches_that_were_used)
{
    struct experiment experiment;
    fill(&experiment, 5, 5);
    for (size_t group = 0; group < EXPERIMENT_GROUPS; group++)
        experiment.held_out[EXPERIMENT_GROUPS + group].values[MEASURE_EVICTED] = 4;
    struct interval points = experiment_result(&experiment).hit_points;
    assert_near(points.mean, 45, 0.1);
    assert_near(points.low, 40, 0.1);
    assert_near(points.high, 50, 0.1);

    /* Evictions alone are no loss. */
    experiment.treated[1].values[MEASURE_HITS] = 0;
    memset(experiment.lacks, 0, sizeof experiment.lacks);
    experiment.lacks[0].requests = 320;
    assert_near(experiment_result(&experiment).hit_points.low, 0, 0.1);
}

TEST(an_experiment_that_was_saved_without_strata_keeps_its_result)
{
    struct experiment experiment;
    fill(&experiment, 2, 8);
    memset(experiment.held_out, 0, sizeof experiment.held_out);
    assert_near(experiment_result(&experiment).hit_points.mean, 80, 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lost_markers_say_nothing_of_other_copies),
        cmocka_unit_test(a_variant_is_unused_until_it_is_looked_up),
        cmocka_unit_test(nothing_is_fetched_that_would_be_evicted_before_it_is_wanted),
        cmocka_unit_test(a_dry_run_counts_no_copy_that_would_have_been_evicted),
        cmocka_unit_test(the_experiment_does_not_depend_on_which_gaps_were_held_out),
        cmocka_unit_test(the_experiment_takes_off_what_the_held_out_lose_to_prefetches),
        cmocka_unit_test(the_experiment_allows_for_crowding_by_prefetches_that_were_used),
        cmocka_unit_test(an_experiment_that_was_saved_without_strata_keeps_its_result),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
