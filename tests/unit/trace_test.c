#include "unit.h"

#include "base/hash.h"
#include "replay/log/merge.h"
#include "replay/log/names.h"
#include "replay/log/trace.h"

#include <stdio.h>

/* Spools enough to reach the file, and checks that all comes back in order, ties included. */
static void check_order(uint64_t spread_ms, uint64_t step_ms)
{
    const uint32_t count = RUN_REQUESTS * (RUNS_IN_MEMORY + 40) + 5;
    struct spool spool;
    struct error error;
    uint64_t seed = 1;
    spool_init(&spool);
    for (uint32_t i = 0; i < count; i++) {
        int64_t start_ms = (int64_t)(i / 4 * step_ms) - (int64_t)(random_next(&seed) % spread_ms);
        *spool_add(&spool, &error) = (struct trace_request){.start_ms = start_ms, .url = i};
    }
    assert_true(spool_end_log(&spool, "log", &error));
    spool_finish(&spool);
    assert_true(spool.file_bytes > 0);

    struct trace_cursor *cursor = merge_start(&spool);
    struct trace_request last = {.start_ms = INT64_MIN};
    uint32_t seen = 0;
    for (const struct trace_request *next; (next = trace_next(cursor)); last = *next, seen++)
        if (next->start_ms < last.start_ms ||
            (next->start_ms == last.start_ms && next->url <= last.url))
            fail_msg("request %u is out of order", seen);
    assert_int_equal(seen, count);
    assert_null(trace_next(cursor));
    assert_true(trace_cursor_check(cursor, &error));
    trace_cursor_free(cursor);
    spool_free(&spool);
}

TEST(requests_come_in_order_however_they_were_logged)
{
    check_order(1, 1);
    check_order(5000, 1);
    check_order(1000, 0);
    check_order(1ULL << 45, 0);
}

TEST(names_keep_their_numbers_as_the_table_grows)
{
    struct names names;
    names_init(&names);
    for (uint32_t i = 0; i < 200000; i++) {
        char text[32];
        snprintf(text, sizeof text, "name %u", i % 100000);
        struct span name = span_of(text);
        assert_int_equal(names_obtain(&names, name, names_hash(&names, name))->number, i % 100000);
    }
    assert_int_equal(names_find(&names, SPAN("name 99999"))->number, 99999);
    assert_memory_equal(names_at(&names, 70000)->text, "name 70000", 10);
    assert_null(names_find(&names, SPAN("name")));
    names_free(&names);
}

static struct trace *read_text(const char *text, enum trace_purpose purpose)
{
    static char path[32];
    FILE *file = tmpfile();
    assert_non_null(file);
    fputs(text, file);
    fflush(file);
    snprintf(path, sizeof path, "/dev/fd/%d", fileno(file));
    struct error error;
    struct trace *trace =
        trace_read((char *[]){path}, 1, &(struct trace_options){.purpose = purpose}, &error);
    fclose(file);
    assert_non_null(trace);
    return trace;
}

TEST(the_summary_adds_up)
{
    const char *text = "10.000 0 a TCP_HIT/200 100 GET http://a.test/ - HIER_NONE/- -\n"
                       "11.000 5000 b TCP_MISS/200 70 GET http://a.test/ - HIER_DIRECT/- -\n"
                       "12.000 0 a TCP_TUNNEL/200 900 CONNECT a.test:443 - HIER_DIRECT/- -\n"
                       "13.000 0 a TCP_MISS/200 5 GET http://a.test/? - HIER_DIRECT/- -\n"
                       "14.000 0 a TCP_MISS/304 0 GET http://a.test/ - HIER_DIRECT/- -\n";
    struct trace *trace = read_text(text, PURPOSE_SCORING);
    const struct trace_summary *summary = trace_summary(trace);
    uint32_t url;
    assert_true(trace_find_url(trace, SPAN("http://a.test/"), &url));
    assert_int_equal(trace_first_bytes(trace, url), 70);
    assert_int_equal(summary->requests, 2);
    assert_int_equal(summary->bytes, 170);
    assert_int_equal(summary->hit_bytes, 100);
    assert_int_equal(summary->first_ms, 6000);
    assert_int_equal(summary->last_ms, 10000);
    assert_int_equal(summary->omitted[OMITTED_TUNNEL].bytes, 900);
    assert_int_equal(summary->omitted[OMITTED_DYNAMIC].example_line, 4);
    trace_free(trace);

    trace = read_text(text, PURPOSE_TRAINING);
    assert_int_equal(trace_summary(trace)->requests, 4);
    trace_free(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_come_in_order_however_they_were_logged),
        cmocka_unit_test(names_keep_their_numbers_as_the_table_grows),
        cmocka_unit_test(the_summary_adds_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
