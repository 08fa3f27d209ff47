/* What the engine believes of Squid's cache and of the budget, where replies could mislead it. */
#include "drive.h"

#include "engine/parts.h"
#include "squid/conf.h"

#define ONE "192.0.2.1"
#define AUTO "predict.method=auto "

/* Three visitors go from "home" to "news", and both expire. */
static struct drive *taught(const char *settings, uint64_t bytes)
{
    struct drive *drive = drive_new(settings);
    drive->next.bytes = bytes;
    for (int host = 1; host <= 3; host++) {
        char client[32];
        snprintf(client, sizeof client, "192.0.2.%d", 100 + host);
        drive_walk(drive, client, "home");
        drive_wait(drive, 2000);
        drive_walk(drive, client, "news");
        drive_wait(drive, 3600 * 1000);
    }
    return drive;
}

static void configure_squid(struct drive *drive, const char *text)
{
    struct squid_conf conf = {0};
    struct error error;
    assert_true(squid_conf_read_text(&conf, span_of(text), "squid.conf", &error));
    engine_set_storage(drive->engine, &conf);
    squid_conf_free(&conf);
}

TEST(a_range_spares_what_squid_alone_would_have_fetched_for_it)
{
    const struct {
        const char *conf;
        uint64_t spared; /* by two ranges of 1,000 bytes at 5,000 */
    } cases[] = {
        {"", 2000},
        {"range_offset_limit 1 KB\nquick_abort_min -1 KB", 2000},
        {"range_offset_limit 10 KB updates", 2000},
        {"range_offset_limit 10 KB", 12000},
        {"range_offset_limit 10 KB all\nquick_abort_min -1 KB", 100000},
        {"range_offset_limit none", 100000},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct drive *drive = taught(AUTO, 100000);
        configure_squid(drive, cases[i].conf);
        drive_walk(drive, ONE, "home");
        assert_string_equal(drive_fetch(drive), "news");
        drive->next.result = RESULT_HIT;
        drive->next.request.ranged = true;
        drive->next.bytes = 1000;
        drive->next.facts.status = 206;
        drive->next.facts.offset = 5000;
        drive->next.facts.size = 100000;
        drive_walk(drive, ONE, "news news");
        assert_int_equal(drive_count(drive, COUNT_SPARED_BYTES), cases[i].spared);
        drive_free(drive);
    }
}

TEST(workers_that_cannot_replace_a_variant_are_soon_not_asked_to)
{
    for (int kept = 0; kept <= 1; kept++) {
        struct drive *drive = drive_new("budget.extra_traffic=unlimited");
        configure_squid(drive, "workers 2");
        drive->next.facts.vary = 1 << VARY_ACCEPT_ENCODING;
        drive_walk(drive, ONE, "a b c d e f g h");
        drive_wait(drive, 3600 * 1000);
        for (int path = 'a'; path <= 'h'; path++) {
            char url[64];
            snprintf(url, sizeof url, SITE "%c", path);
            uint32_t id = model_obtain(drive->engine->model, span_of(url));
            requests_offer(drive->engine->requests, KIND_PREFETCH,
                           &(struct offer){.object = id, .odds = 1});
            struct answer answer = {.kind = ANSWER_FETCHED, .facts = drive->next.facts};
            for (struct ask ask; engine_next_ask(drive->engine, &ask);) {
                answer.setback = ask.verify && !kept ? SETBACK_NOT_KEPT : SETBACK_NONE;
                engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
            }
        }
        assert_int_equal(drive_count(drive, COUNT_ASKED), kept ? 8 : 2);
        drive_free(drive);
    }
}

TEST(with_workers_a_copy_that_may_be_fresh_is_probed_for)
{
    for (int workers = 1; workers <= 2; workers++) {
        struct drive *drive = taught(AUTO, 1000);
        configure_squid(drive, workers == 1 ? "" : "workers 2");
        drive_walk(drive, "192.0.2.9", "news");
        drive_wait(drive, 60500);
        drive_walk(drive, ONE, "home");
        struct ask ask;
        assert_true(engine_next_ask(drive->engine, &ask));
        assert_int_equal(ask.surely_absent, workers == 1);
        drive_free(drive);
    }
}

TEST(a_guess_may_take_no_more_than_the_budget_has)
{
    struct drive *drive = drive_new(AUTO "budget.allowance=200KB budget.loans=0");
    drive->next.bytes = 100000;
    drive_walk(drive, ONE, "a1.ts a2.ts a3.ts");
    uint64_t available = drive_count(drive, COUNT_BUDGET_BYTES);
    struct ask ask;
    assert_true(engine_next_ask(drive->engine, &ask));
    assert_false(engine_extend(drive->engine, ask.ticket, available + 2));
    assert_true(engine_extend(drive->engine, ask.ticket, available));
    drive_free(drive);
}

TEST(one_transfer_is_refunded_once)
{
    struct drive *drive = taught(AUTO, 100000);
    drive_walk(drive, ONE, "home");
    drive->next.facts.lifetime_s = 2;
    assert_string_equal(drive_fetch(drive), "news");
    drive->next.result = RESULT_HIT;
    for (int i = 0; i < 6; i++) {
        drive_walk(drive, ONE, "news");
        drive_wait(drive, 2500);
    }
    assert_int_equal(drive_count(drive, COUNT_SPARED_BYTES), 100000);
    drive_free(drive);
}

TEST(a_renewal_that_moves_no_body_needs_little_budget)
{
    struct drive *drive = taught(AUTO "budget.allowance=20KB", 1000);
    drive->next.bytes = 500000;
    drive->next.result = RESULT_REVALIDATED;
    drive_walk(drive, "192.0.2.9", "news");
    drive_wait(drive, 3600 * 1000);
    drive_walk(drive, ONE, "home");
    assert_string_equal(drive_asks(drive, ANSWER_REVALIDATED, false), "news");
    drive_free(drive);
}

TEST(an_origin_that_refuses_only_prefetches_is_not_asked_at_every_visit)
{
    const unsigned refusals[] = {403, 200}; /* the second is a challenge that may not be kept */
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        struct drive *drive = taught(AUTO, 1000);
        struct reply_facts good = drive->next.facts;
        for (int visit = 0; visit < 4; visit++) {
            char client[32];
            snprintf(client, sizeof client, "192.0.2.%d", visit);
            drive_walk(drive, client, "home");
            drive->next.facts = (struct reply_facts){.status = refusals[i]};
            assert_string_equal(drive_fetch(drive), visit ? "" : "news");
            drive->next.facts = good;
            drive_wait(drive, 2000);
            drive_walk(drive, client, "news");
            drive_wait(drive, 100 * 1000);
        }
        drive_free(drive);
    }
}

TEST(a_forced_reload_is_no_eviction)
{
    struct drive *drive = drive_new(AUTO);
    drive_walk(drive, ONE, "a b c");
    uint64_t estimate = drive_count(drive, COUNT_CACHE_BYTES);
    drive->next.request.reload = true;
    for (int i = 0; i < 20; i++) {
        drive_wait(drive, 2000);
        drive_walk(drive, ONE, "a b c");
    }
    assert_int_equal(drive_count(drive, COUNT_CACHE_BYTES), estimate);
    drive_free(drive);
}

/* A new viewer takes segments that Squid never keeps. Returns the prefetches. */
static uint64_t play_unkept(struct drive *drive, char film, enum setback setback)
{
    uint64_t before = drive_count(drive, COUNT_ASKED);
    for (int number = 1; number <= 25; number++) {
        char path[32];
        snprintf(path, sizeof path, "%c%d.ts", film, number);
        drive_walk(drive, ONE, path);
        for (struct ask ask; engine_next_ask(drive->engine, &ask);) {
            struct answer answer = {.kind = ANSWER_FETCHED,
                                    .bytes = drive->next.bytes,
                                    .setback = ask.verify ? setback : SETBACK_NONE,
                                    .facts = drive->next.facts};
            engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
        }
        drive_wait(drive, 2000);
    }
    return drive_count(drive, COUNT_ASKED) - before;
}

TEST(what_squid_does_not_keep_is_given_up_after_a_few)
{
    const enum setback signs[] = {SETBACK_NOT_KEPT, SETBACK_NONE};
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        struct drive *drive = drive_new(AUTO "budget.extra_traffic=unlimited");
        drive->next.bytes = 1500000;
        assert_in_range(play_unkept(drive, 'a', signs[i]), 3, 5);
        assert_true(drive_count(drive, COUNT_SKIP_DECLINED) > 0);
        drive_wait(drive, 3600 * 1000);
        assert_in_range(play_unkept(drive, 'b', signs[i]), 1, 3);
        drive_free(drive);
    }
}

TEST(an_engine_that_is_behind_earns_no_asks)
{
    struct drive *drive = drive_new(AUTO);
    struct budget *budget = &drive->engine->account.budget;
    budget->asks = 0;
    engine_set_lag(drive->engine, LAG_SOME);
    drive_walk(drive, ONE, "a b c");
    assert_false(budget_take_ask(budget));
    engine_set_lag(drive->engine, LAG_NONE);
    drive_walk(drive, ONE, "d e f");
    assert_true(budget_take_ask(budget));
    drive_free(drive);
}

TEST(a_stale_candidate_gets_its_charge_back)
{
    struct drive *drive = taught(AUTO, 1000);
    const struct budget *budget = &drive->engine->account.budget;
    drive_walk(drive, ONE, "home");
    assert_int_equal(drive_count(drive, COUNT_QUEUED), 1);
    double asks = budget->asks;
    drive_wait(drive, 60000);
    assert_near(budget->asks, asks + 1, 1e-9);
    drive_free(drive);
}

TEST(two_variants_are_both_known_to_be_held)
{
    struct drive *drive = drive_new(CLUSTERS "fetch.recheck_after=1h");
    drive->next.facts.vary = 1 << VARY_ACCEPT_ENCODING;
    drive->next.facts.lifetime_s = 86400;
    for (int visit = 0; visit < 20; visit++) {
        char client[32];
        snprintf(client, sizeof client, "192.0.2.%d", visit);
        drive->next.request.headers[VARY_ACCEPT_ENCODING] =
            span_of(visit % 2 ? "gzip" : "gzip, br");
        drive->next.result = visit < 2 ? RESULT_MISS : RESULT_HIT;
        drive_walk(drive, client, "a");
        drive_asks(drive, ANSWER_HELD, false);
        drive_walk(drive, client, "b");
        drive_wait(drive, 2000);
    }
    assert_true(drive_count(drive, COUNT_SKIP_HELD) > 10);
    assert_int_equal(drive_count(drive, COUNT_ASKED), 0);
    drive_free(drive);
}

TEST(a_header_that_the_client_did_send_bars_the_prefetch)
{
    for (uint32_t sent = 0; sent <= 1; sent++) {
        struct drive *drive = drive_new("");
        drive->next.facts.unusual_vary = 1;
        drive->next.request.unusual_headers = sent;
        drive_teach(drive, "a b");
        drive_walk(drive, "192.0.2.9", "a");
        assert_string_equal(drive_fetch(drive), sent ? "" : "b");
        drive_free(drive);
    }
}

TEST(hits_show_a_lifetime_that_the_headers_do_not)
{
    struct drive *drive = drive_new(AUTO);
    engine_set_storage(drive->engine, NULL);
    drive->next.facts =
        (struct reply_facts){.status = 200, .shareable = true, .modified_s = 1, .date_s = 3600};
    drive_walk(drive, ONE, "a1.ts a2.ts a3.ts");
    assert_string_equal(drive_fetch(drive), "");
    drive->next.result = RESULT_HIT;
    drive_walk(drive, ONE, "a1.ts");
    drive->next.result = RESULT_MISS;
    drive_walk(drive, ONE, "b1.ts b2.ts b3.ts");
    assert_contains(drive_fetch(drive), "b4.ts");
    drive_free(drive);
}

TEST(an_age_does_not_wrap)
{
    struct holdings holdings;
    struct reply_facts facts = {.lifetime_s = 60};
    holdings_init(&holdings, 0);
    holdings_note(&holdings, holdings_of(&holdings, 1),
                  &(struct glimpse){.size = 1, .facts = &facts});
    holdings.residency.inflow += INT64_C(1) << 44;
    assert_true(holding_age(&holdings, holdings_of(&holdings, 1)) >= INT64_C(1) << 44);
    holdings_free(&holdings);
}

/* Offers `count` known objects of a host, and returns how many are sent with no answer. */
static size_t hang(struct drive *drive, char host, int count, enum source source)
{
    for (int i = 0; i < count; i++) {
        char url[64];
        snprintf(url, sizeof url, "http://%c.example/%c%c", host, 'a' + i / 26, 'a' + i % 26);
        uint32_t id = model_obtain(drive->engine->model, span_of(url));
        object_learn_reply(objects_get(&drive->engine->model->objects, id), &drive->next.facts,
                           1000);
        requests_offer(drive->engine->requests, KIND_PREFETCH,
                       &(struct offer){
                           .object = id, .odds = 1, .source = source, .evidence = EVIDENCE_LISTED});
    }
    size_t sent = 0;
    for (struct ask ask; engine_next_ask(drive->engine, &ask);)
        sent++;
    return sent;
}

TEST(hosts_that_hang_leave_room_for_others)
{
    struct drive *drive = drive_new("");
    drive_wait(drive, 1);
    for (int host = 'a'; host <= 'd'; host++)
        hang(drive, (char)host, 8, SOURCE_GRAPH);
    assert_int_equal(hang(drive, 'e', 1, SOURCE_GRAPH), 1);
    drive_free(drive);
}

TEST(a_burst_passes_the_default_limits_but_not_the_operators)
{
    const char *settings[] = {"", "fetch.per_host=6", "fetch.concurrency=3"};
    const size_t expected[] = {80, 6, 3};
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        struct drive *drive = drive_new(settings[i]);
        drive_wait(drive, 1);
        assert_int_equal(hang(drive, 'a', 80, SOURCE_PAGE), expected[i]);
        drive_free(drive);
    }
}

TEST(limits_grow_with_the_load)
{
    struct drive *drive = drive_new("");
    for (int i = 0; i < 10000; i++)
        drive_walk(drive, ONE, "http://a.example/");
    assert_true(hang(drive, 'a', 100, SOURCE_GRAPH) > 40);
    assert_int_equal(hang(drive, 'b', 100, SOURCE_GRAPH), 4);
    drive_free(drive);
}

/* Offers `count` objects of a host, answers those that are sent, and returns how many. */
static size_t borrow(struct drive *drive, char host, int count, struct offer offer, uint64_t size)
{
    size_t sent = 0;
    for (int i = 0; i < count; i++) {
        char url[64];
        snprintf(url, sizeof url, "http://%c.example/%c", host, 'a' + i);
        offer.object = model_obtain(drive->engine->model, span_of(url));
        offer.odds = 1;
        offer.evidence = EVIDENCE_LISTED;
        object_learn_reply(objects_get(&drive->engine->model->objects, offer.object),
                           &drive->next.facts, size);
        requests_offer(drive->engine->requests, KIND_PREFETCH, &offer);
        for (struct ask ask; engine_next_ask(drive->engine, &ask); sent++)
            engine_answer(
                drive->engine, ask.ticket,
                &(struct answer){.kind = ANSWER_FETCHED, .bytes = size, .facts = drive->next.facts},
                drive->now_ms);
    }
    return sent;
}

TEST(loans_are_bounded_and_waste_stops_only_its_source)
{
    const struct offer segment = {.source = SOURCE_SEQUENCE};
    struct drive *drive =
        drive_new("budget.allowance=0 budget.loans=4MB link.fallback_rate=10gbit");
    drive_wait(drive, 1);
    assert_int_equal(borrow(drive, 'a', 5, segment, 1 << 20), 3);
    assert_int_equal(drive_count(drive, COUNT_LENT_BYTES), 3 << 20);
    drive_wait(drive, 120000);
    assert_int_equal(drive_count(drive, COUNT_LENT_BYTES), 0);
    assert_int_equal(drive_count(drive, COUNT_DEBT_BYTES), 3 << 20);
    /* Its low trust alone would stop it too. */
    memset(drive->engine->account.trust.promised, 0, sizeof drive->engine->account.trust.promised);
    assert_int_equal(borrow(drive, 'b', 2, segment, 1000), 0);
    assert_int_equal(drive_count(drive, COUNT_SKIP_DEBT), 2);
    assert_int_equal(borrow(drive, 'c', 2, (struct offer){.source = SOURCE_PLAYLIST}, 1000), 2);
    drive->next.bytes = 80 << 20;
    drive_walk(drive, ONE, "download");
    drive_wait(drive, 1000);
    assert_int_equal(drive_count(drive, COUNT_DEBT_BYTES), 0);
    assert_int_equal(borrow(drive, 'd', 2, segment, 1000), 2);
    drive_free(drive);
}

TEST(a_viewer_who_uses_loans_is_not_stopped_by_the_debts_of_others)
{
    struct drive *drive = drive_new("budget.allowance=0");
    struct loans *loans = &drive->engine->account.loans;
    loans_restore_debt(loans, SOURCE_SEQUENCE, 1 << 20);
    loans->budget->balance -= 1 << 20;
    loans_note_use(loans, 1, 0);
    assert_false(loans_is_barred(loans, SOURCE_SEQUENCE, 1, 1000));
    assert_true(loans_is_barred(loans, SOURCE_SEQUENCE, 3, 1000));
    assert_true(loans_is_barred(loans, SOURCE_SEQUENCE, 1, 120000));
    drive_free(drive);
}

TEST(objects_of_known_size_may_borrow_more_unless_a_limit_is_set)
{
    const uint64_t size = 100 << 20;
    const struct {
        const char *settings;
        uint64_t expected_size;
        size_t sent;
    } cases[] = {{"", size, 6}, {"", 0, 2}, {"budget.loans=256MB", size, 2}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct drive *drive = drive_new("fetch.max_object_size=1GB");
        drive_set(drive, cases[i].settings);
        size_t sent = 0;
        for (int host = 'a'; host < 'g'; host++) {
            drive_wait(drive, 3600 * 1000);
            sent += borrow(
                drive, (char)host, 1,
                (struct offer){.source = SOURCE_PACKAGE, .expected.size = cases[i].expected_size},
                size);
        }
        assert_int_equal(sent, cases[i].sent);
        drive_free(drive);
    }
}

TEST(a_skipped_candidate_is_not_counted_as_displacing_hits)
{
    struct drive *drive = drive_new("");
    struct account *account = &drive->engine->account;
    struct charge charge = {0};
    account->experiment.running = true;
    account_buy(account, &charge, &(struct quote){.appraisal.displaced_hits = 0.5});
    assert_true(account->experiment.displaced_hits == 0.5);
    account_cancel(account, &charge);
    assert_true(account->experiment.displaced_hits == 0);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_spares_what_squid_alone_would_have_fetched_for_it),
        cmocka_unit_test(workers_that_cannot_replace_a_variant_are_soon_not_asked_to),
        cmocka_unit_test(with_workers_a_copy_that_may_be_fresh_is_probed_for),
        cmocka_unit_test(a_guess_may_take_no_more_than_the_budget_has),
        cmocka_unit_test(one_transfer_is_refunded_once),
        cmocka_unit_test(a_renewal_that_moves_no_body_needs_little_budget),
        cmocka_unit_test(an_origin_that_refuses_only_prefetches_is_not_asked_at_every_visit),
        cmocka_unit_test(a_forced_reload_is_no_eviction),
        cmocka_unit_test(what_squid_does_not_keep_is_given_up_after_a_few),
        cmocka_unit_test(an_engine_that_is_behind_earns_no_asks),
        cmocka_unit_test(a_stale_candidate_gets_its_charge_back),
        cmocka_unit_test(two_variants_are_both_known_to_be_held),
        cmocka_unit_test(a_header_that_the_client_did_send_bars_the_prefetch),
        cmocka_unit_test(hits_show_a_lifetime_that_the_headers_do_not),
        cmocka_unit_test(an_age_does_not_wrap),
        cmocka_unit_test(hosts_that_hang_leave_room_for_others),
        cmocka_unit_test(a_burst_passes_the_default_limits_but_not_the_operators),
        cmocka_unit_test(limits_grow_with_the_load),
        cmocka_unit_test(loans_are_bounded_and_waste_stops_only_its_source),
        cmocka_unit_test(a_viewer_who_uses_loans_is_not_stopped_by_the_debts_of_others),
        cmocka_unit_test(objects_of_known_size_may_borrow_more_unless_a_limit_is_set),
        cmocka_unit_test(a_skipped_candidate_is_not_counted_as_displacing_hits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
