#include "drive.h"

#include "engine/control.h"
#include "engine/parts.h"
#include "engine/pinning.h"

#define HOUR_MS (3600 * 1000LL)

static struct drive *start(const char *more)
{
    struct drive *drive = drive_new("predict.method=none tier.layout=one tier.cache_size=300000");
    drive_set(drive, more);
    drive->next.facts.shareable = true;
    drive->next.facts.lifetime_s = 7200;
    drive_wait(drive, 0);
    return drive;
}

static enum pin_result pin(struct drive *drive, const char *url, uint64_t size, int64_t wanted_ms,
                           int64_t until_ms)
{
    uint32_t lifetime_s = drive->next.facts.lifetime_s;
    return engine_pin(drive->engine,
                      (struct pin_order){.url = span_of(url),
                                         .size = size,
                                         .job = 1,
                                         .wanted_ms = drive->now_ms + wanted_ms,
                                         .until_ms = drive->now_ms + until_ms,
                                         .expires_ms = drive->now_ms + lifetime_s * 1000LL,
                                         .lifetime_s = lifetime_s},
                      (struct span[VARY_HEADER_COUNT]){{0}});
}

/* Touches find the copy or not; fetches succeed. */
static const char *asks(struct drive *drive, bool held)
{
    buffer_clear(&drive->asked);
    for (struct ask ask; engine_next_ask(drive->engine, &ask);) {
        bool touch = ask.kind == ASK_TOUCH;
        buffer_printf(&drive->asked, "%s:%.*s ",
                      touch                     ? "touch"
                      : ask.kind == ASK_REFRESH ? "refresh"
                                                : "fetch",
                      SPAN_ARGS(span_after(ask.url, strlen(SITE))));
        struct answer answer = {.kind = !touch ? ANSWER_FETCHED
                                        : held ? ANSWER_HELD
                                               : ANSWER_ABSENT,
                                .bytes = touch ? 0 : 1000,
                                .facts = drive->next.facts};
        engine_answer(drive->engine, ask.ticket, &answer, drive->now_ms);
    }
    return buffer_text(&drive->asked);
}

static void flood(struct drive *drive, int kilobytes)
{
    for (int i = 0; i < kilobytes; i++) {
        char path[32];
        snprintf(path, sizeof path, "once%lld", (long long)drive->now_ms);
        drive_walk(drive, "192.0.2.1", path);
    }
}

TEST(a_pin_is_touched_as_the_cache_turns_over_and_fetched_again_if_lost)
{
    struct drive *drive = start("");
    assert_int_equal(pin(drive, SITE "a", 1000, 0, HOUR_MS), PIN_DONE);
    flood(drive, 40);
    assert_string_equal(asks(drive, true), "");
    flood(drive, 20);
    assert_string_equal(asks(drive, true), "touch:a ");
    engine_note_restart(drive->engine);
    assert_string_equal(asks(drive, false), "touch:a fetch:a ");

    drive_wait(drive, HOUR_MS);
    flood(drive, 100);
    assert_string_equal(asks(drive, true), "");
    assert_false(engine_pin_state(drive->engine, SPAN(SITE "a")).pinned);
    drive_free(drive);
}

TEST(a_short_lifetime_is_renewed_hourly_until_users_are_due)
{
    struct drive *drive = start("");
    drive->next.facts.lifetime_s = 600;
    pin(drive, SITE "a", 1000, 3 * HOUR_MS, 4 * HOUR_MS);
    int early = 0;
    for (int minute = 1; minute < 240; minute++) {
        drive_wait(drive, 60 * 1000);
        early += strstr(asks(drive, true), "refresh") && minute < 179;
        if (minute >= 180)
            assert_true(engine_pin_state(drive->engine, SPAN(SITE "a")).expires_ms > drive->now_ms);
    }
    assert_int_equal(early, 2);
    drive_free(drive);
}

TEST(pins_stay_within_the_tier_and_pass_the_gate)
{
    struct drive *drive = start("");
    assert_int_equal(pin(drive, SITE "a", 60000, 0, 9 * HOUR_MS), PIN_DONE);
    assert_int_equal(pin(drive, SITE "b", 60000, 0, 9 * HOUR_MS), PIN_NO_ROOM);
    engine_pause(drive->engine, true);
    drive_wait(drive, 2 * HOUR_MS);
    engine_note_restart(drive->engine);
    assert_string_equal(asks(drive, true), "");
    engine_pause(drive->engine, false);
    drive_set(drive, "fetch.exclude=site.example");
    drive_wait(drive, 1000);
    assert_string_equal(asks(drive, true), "");
    assert_int_equal(drive_count(drive, COUNT_TIER_PINNED), 0);
    drive_free(drive);
}

TEST(a_sources_pin_lasts_until_a_user_takes_the_object)
{
    struct drive *drive = start("");
    drive_walk(drive, "192.0.2.1", "package");
    uint32_t object = objects_find(&drive->engine->model->objects, SPAN(SITE "package"));
    assert_true(source_pin(&drive->engine->sources.context, &(struct offer){.object = object},
                           drive->now_ms + 9 * HOUR_MS));
    flood(drive, 60);
    assert_string_equal(asks(drive, true), "touch:package ");
    drive_wait(drive, 2 * HOUR_MS - 60 * 1000);
    assert_string_equal(asks(drive, true), "touch:package refresh:package ");
    assert_int_equal(drive_count(drive, COUNT_CHARGED_BYTES), 1000);
    drive_walk(drive, "192.0.2.2", "package");
    assert_int_equal(drive_count(drive, COUNT_TIER_PINNED), 0);
    drive_free(drive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pin_is_touched_as_the_cache_turns_over_and_fetched_again_if_lost),
        cmocka_unit_test(a_short_lifetime_is_renewed_hourly_until_users_are_due),
        cmocka_unit_test(pins_stay_within_the_tier_and_pass_the_gate),
        cmocka_unit_test(a_sources_pin_lasts_until_a_user_takes_the_object),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
