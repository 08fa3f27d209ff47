#include "unit.h"

#include "daemon/intake/event_queue.h"

#include <poll.h>
#include <pthread.h>
#include <sched.h>

enum {
    THREADED_EVENTS = 50000
};

static const char alphabet[] = "abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/* Lengths vary, so that records meet the end of the ring at every offset. */
static struct request_event numbered(int64_t number)
{
    return (struct request_event){.time_ms = number,
                                  .url = span_after(span_of(alphabet), (size_t)number % 63)};
}

static bool put_numbered(struct event_queue *queue, int64_t number)
{
    struct request_event event = numbered(number);
    return event_queue_put_request(queue, &event);
}

static void expect_numbered(void *context, const struct request_event *event)
{
    int64_t *next = context;
    assert_int_equal(event->time_ms, *next);
    assert_true(span_equal(event->url, numbered((*next)++).url));
}

static bool is_readable(const struct event_queue *queue, int timeout_ms)
{
    struct pollfd wanted = {.fd = event_queue_descriptor(queue), .events = POLLIN};
    return poll(&wanted, 1, timeout_ms) == 1;
}

static void expect_reply(void *context, const struct reply_event *event)
{
    (void)context;
    assert_span(event->request.client, "a");
    assert_span(event->request.label, "b");
    assert_span(event->request.url, "c");
    assert_span(event->request.headers[VARY_ORIGIN], "d");
    assert_span(event->request.headers[VARY_ACCEPT], "");
    assert_span(event->server, "e");
    assert_span(event->facts.links, "f");
    assert_int_equal(event->bytes, 7);
}

TEST(every_span_is_copied)
{
    char text[] = "abcdef";
    struct reply_event event = {
        .request = {.client = {text, 1}, .label = {text + 1, 1}, .url = {text + 2, 1}},
        .server = {text + 4, 1},
        .facts.links = {text + 5, 1},
        .bytes = 7,
    };
    event.request.headers[VARY_ORIGIN] = (struct span){text + 3, 1};
    struct event_queue *queue = event_queue_new(4096);
    assert_true(event_queue_put_reply(queue, &event));
    memset(text, 0, sizeof text);
    assert_int_equal(event_queue_take(queue, &(struct event_sink){.reply = expect_reply}, 9), 1);
    event_queue_free(queue);
}

TEST(a_full_queue_drops_the_newest_and_recovers)
{
    struct event_queue *queue = event_queue_new(2000);
    int64_t put = 0;
    int64_t taken = 0;
    struct event_sink sink = {.request = expect_numbered, .context = &taken};
    for (int round = 0; round < 500; round++) {
        while (put_numbered(queue, put))
            put++;
        assert_in_range(put - taken, 4, 2000 / sizeof(struct request_event));
        assert_int_equal(event_queue_take(queue, &sink, 3), 3);
    }
    event_queue_take(queue, &sink, SIZE_MAX);
    assert_int_equal(taken, put);
    event_queue_free(queue);
}

TEST(an_event_larger_than_the_queue_is_dropped)
{
    struct event_queue *queue = event_queue_new(64);
    assert_false(put_numbered(queue, 0));
    assert_true(event_queue_sleep(queue));
    event_queue_free(queue);
}

TEST(only_a_sleeper_is_woken)
{
    struct event_queue *queue = event_queue_new(4096);
    int64_t taken = 0;
    struct event_sink sink = {.request = expect_numbered, .context = &taken};
    assert_true(put_numbered(queue, 0));
    assert_false(is_readable(queue, 0));
    assert_false(event_queue_sleep(queue));
    assert_int_equal(event_queue_take(queue, &sink, 9), 1);
    assert_true(event_queue_sleep(queue));
    assert_true(put_numbered(queue, 1));
    assert_true(is_readable(queue, 0));
    assert_int_equal(event_queue_take(queue, &sink, 9), 1);
    assert_true(event_queue_sleep(queue));
    assert_false(is_readable(queue, 0));
    event_queue_free(queue);
}

static void *put_all(void *queue)
{
    for (int64_t number = 0; number < THREADED_EVENTS; number++)
        while (!put_numbered(queue, number))
            sched_yield();
    return NULL;
}

TEST(no_event_or_wake_up_is_lost_between_threads)
{
    struct event_queue *queue = event_queue_new(65536);
    int64_t taken = 0;
    struct event_sink sink = {.request = expect_numbered, .context = &taken};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, put_all, queue), 0);
    while (taken < THREADED_EVENTS)
        if (!event_queue_take(queue, &sink, 100) && event_queue_sleep(queue))
            assert_true(is_readable(queue, 30000));
    pthread_join(thread, NULL);
    event_queue_free(queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_span_is_copied),
        cmocka_unit_test(a_full_queue_drops_the_newest_and_recovers),
        cmocka_unit_test(an_event_larger_than_the_queue_is_dropped),
        cmocka_unit_test(only_a_sleeper_is_woken),
        cmocka_unit_test(no_event_or_wake_up_is_lost_between_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
