/* Draws offers of every kind, wrong sizes, bursts, failures, pauses and restarts, and counts what a
 * simulated Squid takes from upstream. The budget's bound and the daily cap must always hold, and
 * at the end the account must balance. */
#include "drive.h"

#include "base/hash.h"
#include "engine/control.h"
#include "engine/documents.h"
#include "engine/parts.h"
#include "store/store.h"

#include <unistd.h>

enum {
    SEEDS = 24,
    STEPS = 1500,
    OBJECTS = 400,
    MOST_UNDER_WAY = 2048,
    DAY_MS = 24 * 3600 * 1000,
};

struct transfer {
    uint32_t ticket;
    bool is_read;
    bool is_manual;
    enum ask_kind kind;
    unsigned object;
    uint64_t limit; /* what the ask has reserved, or the most that the read may take */
};

struct world {
    struct drive *drive;
    struct store *store;
    uint64_t state;
    bool paused;
    struct transfer transfers[MOST_UNDER_WAY];
    size_t count;
    uint64_t sizes[OBJECTS];
    bool prefetched[OBJECTS];

    /* The simulated Squid's own books, in bytes. */
    double alone; /* what it would have fetched without prefetches */
    double extra;
    double today;
    int64_t day;
    double requests;
};

static unsigned draw(struct world *world, unsigned end)
{
    return (unsigned)(hash_mix(++world->state) % end);
}

/* From 1 KB to 16 MB, evenly on a logarithmic scale. */
static uint64_t draw_size(struct world *world)
{
    return (uint64_t)(1024 + draw(world, 1024)) << draw(world, 14);
}

static const char *url_of(unsigned object, char room[static 64])
{
    snprintf(room, 64, "http://h%u.example/%u-object", object % 7, object);
    return room;
}

static void begin(struct world *world, struct transfer transfer)
{
    assert_true(world->count < MOST_UNDER_WAY);
    world->transfers[world->count++] = transfer;
    world->requests++;
}

static void begin_ask(struct world *world, const struct ask *ask, bool is_manual)
{
    const char *name = (const char *)memrchr(ask->url.data, '/', ask->url.length) + 1;
    begin(world, (struct transfer){.ticket = ask->ticket,
                                   .is_manual = is_manual,
                                   .kind = ask->kind,
                                   .object = (unsigned)strtoul(name, NULL, 10) % OBJECTS,
                                   .limit = ask->reserved_bytes});
}

static void take_asks(struct world *world)
{
    for (struct ask ask; engine_next_ask(world->drive->engine, &ask);) {
        assert_false(world->paused);
        begin_ask(world, &ask, false);
    }
    for (struct read_ask ask; engine_next_read(world->drive->engine, &ask);) {
        assert_false(world->paused);
        begin(world,
              (struct transfer){.ticket = ask.ticket, .is_read = true, .limit = ask.most_bytes});
    }
}

static void check_bounds(const struct world *world)
{
    const struct settings *settings = &world->drive->settings;
    double lent = (double)settings->budget_loans * fmin(settings->budget_extra_traffic / 0.1, 1);
    assert_true(world->extra <= settings->budget_extra_traffic * world->alone +
                                    (double)settings->budget_allowance + lent + ASK_LEEWAY_BYTES);
    assert_true(!settings->link_daily_cap ||
                world->today <= (double)settings->link_daily_cap + ASK_LEEWAY_BYTES);
}

static void spend(struct world *world, uint64_t bytes, bool is_manual)
{
    world->today += (double)bytes;
    world->extra += is_manual ? 0 : (double)bytes;
    check_bounds(world);
}

static struct answer fetch(struct world *world, const struct transfer *transfer)
{
    uint64_t size = world->sizes[transfer->object];
    struct answer answer = {
        .kind = ANSWER_FETCHED, .bytes = size, .facts = world->drive->next.facts};
    unsigned fate = draw(world, 20);
    answer.facts.size = size;
    if (!ask_traits(transfer->kind).fetches || fate == 0)
        return (struct answer){.kind = ANSWER_HELD, .facts = answer.facts};
    if (fate == 1)
        return (struct answer){.kind = ANSWER_UNREACHABLE};
    if (fate == 2)
        return (struct answer){.kind = ANSWER_FETCHED, .bytes = 300, .facts.status = 404};
    if (size > transfer->limit + ASK_LEEWAY_BYTES &&
        !engine_extend(world->drive->engine, transfer->ticket, size)) {
        answer.kind = ANSWER_BROKEN;
        answer.setback = SETBACK_NO_ROOM;
        answer.bytes = ASK_LEEWAY_BYTES;
    } else if (fate == 3) {
        answer.kind = ANSWER_BROKEN;
        answer.bytes /= 2;
    }
    world->prefetched[transfer->object] |= answer.kind == ANSWER_FETCHED && !transfer->is_manual;
    return answer;
}

static void finish_one(struct world *world)
{
    struct drive *drive = world->drive;
    size_t at = draw(world, (unsigned)world->count);
    struct transfer transfer = world->transfers[at];
    world->transfers[at] = world->transfers[--world->count];
    if (transfer.is_read) {
        uint64_t size = draw_size(world);
        struct read_answer answer = {.result = READ_ABSENT,
                                     .upstream_bytes = MIN_OF(size, transfer.limit)};
        spend(world, answer.upstream_bytes, false);
        engine_document(drive->engine, transfer.ticket, &answer, drive->now_ms);
    } else {
        struct answer answer = fetch(world, &transfer);
        spend(world, answer.bytes, transfer.is_manual);
        engine_answer(drive->engine, transfer.ticket, &answer, drive->now_ms);
    }
}

/* Sources are told a size that is right half of the time. */
static void offer(struct world *world, enum source source)
{
    struct engine *engine = world->drive->engine;
    char url[64];
    unsigned object = draw(world, OBJECTS);
    uint64_t size = draw(world, 2) ? world->sizes[object] : draw_size(world);
    uint32_t id = model_obtain(engine->model, span_of(url_of(object, url)));
    object_learn_reply(objects_get(&engine->model->objects, id), &world->drive->next.facts, size);
    requests_offer(engine->requests, source == SOURCE_REFRESH ? KIND_REFRESH : KIND_PREFETCH,
                   &(struct offer){.object = id,
                                   .odds = draw(world, 3) ? 1 : 0.3F,
                                   .source = source,
                                   .evidence = EVIDENCE_LISTED,
                                   .run = draw(world, 3),
                                   .expected.size = draw(world, 4) ? 0 : size});
}

static void offer_other(struct world *world)
{
    struct engine *engine = world->drive->engine;
    char url[64];
    url_of(draw(world, OBJECTS), url);
    struct ask ask;
    if (draw(world, 2))
        requests_read(engine->requests, SOURCE_PACKAGE,
                      &(struct read_ask){.kind = DOCUMENT_APT_RELEASE,
                                         .from_origin = true,
                                         .url = span_of(url),
                                         .expected_bytes = 1024,
                                         .most_bytes = 4 << 20});
    else if (engine_offer_manual(engine, &(struct manual_prefetch){.url = url, .now = true},
                                 &ask) == VERDICT_PASS) {
        assert_false(world->paused);
        begin_ask(world, &ask, true);
    }
}

static void browse(struct world *world)
{
    struct drive *drive = world->drive;
    char url[64];
    unsigned object = draw(world, OBJECTS);
    bool hit = world->prefetched[object];
    struct reply_event usual = drive->next;
    drive->next.result = hit ? RESULT_HIT : RESULT_MISS;
    drive->next.bytes = drive->next.facts.size = world->sizes[object];
    world->prefetched[object] = false;
    world->alone += (double)drive->next.bytes;
    world->extra -= hit ? (double)drive->next.bytes : 0;
    drive_walk(drive, draw(world, 2) ? "192.0.2.1" : "192.0.2.2", url_of(object, url));
    drive->next = usual;
}

static void finish_all(struct world *world)
{
    while (world->count)
        finish_one(world);
}

static void start(struct world *world)
{
    struct drive *drive = world->drive;
    struct error error;
    engine_free(drive->engine);
    drive->engine = store_load(world->store, &drive->settings, 1, drive->now_ms, 0, &error);
    assert_non_null(drive->engine);
    engine_allow_reads(drive->engine);
}

static void restart(struct world *world)
{
    struct error error;
    finish_all(world);
    uint64_t open = drive_count(world->drive, COUNT_OPEN);
    uint64_t lent = drive_count(world->drive, COUNT_LENT_BYTES);
    uint64_t debt = drive_count(world->drive, COUNT_DEBT_BYTES);
    assert_true(store_save(world->store, world->drive->engine, &error));
    start(world);
    assert_int_equal(drive_count(world->drive, COUNT_OPEN), open);
    assert_int_equal(drive_count(world->drive, COUNT_LENT_BYTES), lent);
    assert_in_range(drive_count(world->drive, COUNT_DEBT_BYTES) + 1, debt, debt + 2);
}

static void pass_time(struct world *world, int64_t ms)
{
    drive_wait(world->drive, ms);
    if (world->drive->now_ms / DAY_MS != world->day)
        world->today = 0;
    world->day = world->drive->now_ms / DAY_MS;
}

static void step(struct world *world)
{
    unsigned what = draw(world, 1000);
    enum source source = draw(world, SOURCE_COUNT);
    source = source == SOURCE_MANUAL ? SOURCE_GRAPH : source;
    if (what < 300)
        offer(world, source);
    else if (what < 320)
        for (unsigned count = draw(world, 100); count; count--)
            offer(world, source);
    else if (what < 370)
        offer_other(world);
    else if (what < 450)
        browse(world);
    else if (what < 452)
        restart(world);
    else if (what < (world->paused ? 500U : 455U))
        engine_pause(world->drive->engine, world->paused = !world->paused);
    else
        for (unsigned count = draw(world, 8); count && world->count; count--)
            finish_one(world);
    pass_time(world, draw(world, 200) ? draw(world, 500) : draw(world, DAY_MS / 4));
    take_asks(world);
}

static void check_balance(struct world *world)
{
    engine_pause(world->drive->engine, true);
    finish_all(world);
    pass_time(world, 8LL * DAY_MS);
    const struct account *account = &world->drive->engine->account;
    assert_int_equal(drive_count(world->drive, COUNT_OPEN), 0);
    assert_int_equal(account->leeway_bytes, 0);
    assert_int_equal(account->uplink->caps.reserved_bytes, 0);
    assert_true(account->budget.reserved == 0 && account->budget.lent == 0);
    for (unsigned line = 0; line < LINE_COUNT; line++)
        assert_true(account->loans.lines[line].lent == 0 && account->loans.lines[line].debt >= 0);
}

static void run_seed(unsigned seed, const char *folder)
{
    static const char *const budgets[] = {"10%", "2%", "30%"};
    static const char *const loans[] = {"16MB", "0", "64MB", "2MB"};
    static const char *const caps[] = {"unlimited", "40MB", "unlimited", "5MB", "200MB"};
    char text[256];
    snprintf(text, sizeof text,
             "fetch.max_object_size=64MB link.fallback_rate=10gbit budget.extra_traffic=%s "
             "budget.loans=%s link.daily_cap=%s",
             budgets[seed % COUNT_OF(budgets)], loans[seed % COUNT_OF(loans)],
             caps[seed % COUNT_OF(caps)]);
    struct world *world = alloc_zeroed(1, sizeof *world);
    enum store_refusal refusal;
    struct error error;
    world->drive = drive_new(text);
    world->store = store_open(folder, &refusal, &error);
    world->state = (uint64_t)seed << 32;
    assert_non_null(world->store);
    start(world);
    for (unsigned object = 0; object < OBJECTS; object++)
        world->sizes[object] = draw_size(world);
    for (unsigned count = 0; count < STEPS; count++)
        step(world);
    assert_true(world->requests > 20);
    check_balance(world);
    store_close(world->store);
    drive_free(world->drive);
    free(world);
}

TEST(the_bounds_hold_and_the_account_balances)
{
    char folder[] = "/tmp/inkling-bound-XXXXXX";
    char file[64];
    assert_non_null(mkdtemp(folder));
    snprintf(file, sizeof file, "%s/model.db", folder);
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        print_message("seed %u\n", seed);
        run_seed(seed, folder);
        unlink(file);
    }
    assert_int_equal(rmdir(folder), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_bounds_hold_and_the_account_balances)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
