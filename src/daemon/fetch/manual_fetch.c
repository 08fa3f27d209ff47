#include "daemon/fetch/manual_fetch.h"

#include "base/alloc.h"
#include "base/json_text.h"
#include "daemon/clock.h"
#include "wire/http/http.h"
#include "wire/typed/typed_list.h"

#include <event2/event.h>
#include <stdlib.h>

void manual_fetch_clear(struct manual_fetch *fetch)
{
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        free(fetch->headers[i]);
    free(fetch->location);
    *fetch = (struct manual_fetch){0};
}

static enum manual_outcome judge(const struct manual_fetch *fetch, const struct answer *answer)
{
    const struct reply_facts *facts = &answer->facts;
    uint64_t expected_size = fetch->wanted.expected.size;
    if (answer->kind == ANSWER_UNREACHABLE)
        return MANUAL_UNREACHABLE;
    if (answer->unresolved)
        return MANUAL_UNRESOLVED;
    if (answer->tls_failed)
        return MANUAL_TLS_FAILED;
    if (answer->setback == SETBACK_DENIED)
        return MANUAL_DENIED;
    if (facts->status / 100 == 3)
        return MANUAL_REDIRECT;
    if (facts->status && facts->status != 200)
        return MANUAL_HTTP_ERROR;
    if (expected_size && facts->size && facts->size != expected_size)
        return MANUAL_MISMATCH;
    if (answer->setback == SETBACK_TOO_LARGE) {
        uint64_t most_bytes = engine_settings(fetch->engine)->fetch_max_object_size;
        return fetch->most_bytes && MAX_OF(fetch->most_bytes + 1, facts->size) <= most_bytes
                   ? MANUAL_OVER_LIMIT
                   : MANUAL_TOO_LARGE;
    }
    if (answer->setback == SETBACK_UNEXPECTED)
        return MANUAL_MISMATCH;
    if (answer->setback == SETBACK_NO_ROOM)
        return manual_refusal(COUNT_SKIP_DAILY_CAP);
    if (answer->setback == SETBACK_HIDDEN_ERROR)
        return MANUAL_ORIGIN_FAILS;
    if (answer->kind == ANSWER_BROKEN)
        return MANUAL_BROKEN;
    if (facts->vary & VARY_OTHER)
        return MANUAL_VARY;
    return !facts->shareable ? MANUAL_PRIVATE_REPLY
           : facts->storable ? MANUAL_NOT_KEPT
                             : MANUAL_NO_LIFETIME;
}

static void note_head(struct manual_fetch *fetch, const struct answer *answer)
{
    struct span type = http_find_header(answer->head, SPAN("Content-Type"));
    type = span_trim(span_cut(&type, ';'));
    fetch->facts = answer->facts;
    fetch->facts.links = (struct span){0};
    fetch->is_xml = span_ends_nocase(type, SPAN("/xml"));
    free(fetch->location);
    fetch->location = span_copy(http_find_header(answer->head, SPAN("Location")));
}

static void note_fetched(struct manual_fetch *fetch, const struct answer *answer)
{
    note_head(fetch, answer);
    fetch->upstream_bytes += answer->bytes + answer->unread_bytes;
    fetch->was_held = answer->kind == ANSWER_HELD && !fetch->upstream_bytes;
    fetch->outcome = judge(fetch, answer);
    bool may_be_held = fetch->outcome == MANUAL_NOT_KEPT || fetch->outcome == MANUAL_NO_LIFETIME ||
                       fetch->outcome == MANUAL_PRIVATE_REPLY;
    fetch->step = may_be_held ? MANUAL_STEP_FETCHED : MANUAL_STEP_DONE;
    /* The mask only grows, so this ends. */
    if (may_be_held && answer->facts.shareable && answer->facts.vary & ~fetch->wanted.vary) {
        fetch->wanted.vary |= answer->facts.vary;
        fetch->step = MANUAL_STEP_WAITING;
    }
}

static void note_probed(struct manual_fetch *fetch, const struct answer *answer)
{
    fetch->step = MANUAL_STEP_DONE;
    if (answer->kind == ANSWER_HELD) {
        note_head(fetch, answer);
        fetch->outcome =
            fetch->was_held || fetch->wanted.peek ? MANUAL_ALREADY_HELD : MANUAL_FETCHED;
    } else if (answer->kind == ANSWER_UNREACHABLE) {
        fetch->outcome = MANUAL_UNREACHABLE;
    } else if (fetch->wanted.peek) {
        fetch->outcome = MANUAL_WOULD_FETCH;
    }
}

/* It starts nothing, so nothing new begins while the daemon stops. */
static void on_answer(void *context, uint32_t ticket, const struct answer *answer)
{
    struct manual_fetch *fetch = context;
    struct answer judged = *answer;
    engine_judge_answer(fetch->engine, ticket, &judged, clock_now_ms());
    /* What only a cache or store_miss rule keeps out does not lack a lifetime. */
    judged.facts.storable |= answer->facts.storable && judged.facts.lifetime_s > judged.facts.age_s;
    if (fetch->step == MANUAL_STEP_FETCHING)
        note_fetched(fetch, &judged);
    else
        note_probed(fetch, &judged);
    event_active(fetch->answered, 0, 0);
}

static void start(struct manual_fetch *fetch, struct ask *ask)
{
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++) {
        if (!fetch->wanted.probe) {
            free(fetch->headers[i]);
            fetch->headers[i] = span_copy(ask->headers[i]);
        }
        ask->headers[i] = span_of(fetch->headers[i]);
    }
    fetch->step = ask_traits(ask->kind).fetches ? MANUAL_STEP_FETCHING : MANUAL_STEP_PROBING;
    if (fetch->most_bytes)
        ask->most_bytes = MIN_OF(ask->most_bytes, fetch->most_bytes);
    fetcher_start_for(fetch->fetcher, ask, on_answer, fetch);
}

enum prefetch_state manual_fetch_advance(struct manual_fetch *fetch)
{
    struct ask ask;
    fetch->wanted.probe = fetch->step == MANUAL_STEP_FETCHED;
    enum verdict verdict = engine_offer_manual(fetch->engine, &fetch->wanted, &ask);
    if (verdict_info(verdict).waits)
        return engine_waiting_state(fetch->engine, verdict);
    if (verdict == VERDICT_PASS) {
        start(fetch, &ask);
    } else {
        fetch->step = MANUAL_STEP_DONE;
        fetch->outcome = manual_refusal(verdict_info(verdict).counter);
    }
    return STATE_READY;
}

json_t *manual_fetch_variant(const struct manual_fetch *fetch)
{
    json_t *variant = json_object();
    for (enum vary_header header = 0; header < VARY_HEADER_COUNT; header++)
        if (fetch->facts.vary & 1U << header)
            json_object_set_new(variant, vary_header_name(header),
                                json_text(span_of(fetch->headers[header])));
    return variant;
}

json_t *manual_fetch_result(enum manual_outcome outcome, unsigned status, json_t *variant)
{
    struct manual_outcome_info info = manual_outcome_info(outcome);
    bool held = manual_outcome_is_held(outcome);
    json_t *result =
        json_pack("{sb ss ss}", "held", held, "outcome", info.name, "reason", info.reason);
    if (status)
        json_object_set_new(result, "status", json_integer(status));
    if (held && json_object_size(variant))
        json_object_set(result, "variant", variant);
    return result;
}

bool manual_entry_read(const json_t *document, struct manual_entry *entry)
{
    const char *text = json_string_value(document);
    const char *hash = NULL;
    json_int_t size = 0;
    int tunnelled = 0;
    struct url url;
    struct typed_hash read = {0};
    bool valid = (text || json_unpack((json_t *)document, "{ss s?I s?s s?b}", "url", &text, "size",
                                      &size, "hash", &hash, "tunnelled", &tunnelled) == 0) &&
                 url_parse(span_of(text), &url) && size >= 0 &&
                 (!hash || typed_hash_read(span_of(hash), &read));
    *entry = (struct manual_entry){
        span_of(text),
        {.size = (uint64_t)size, .digest = read.prefix, .digest_kind = (uint8_t)read.kind},
        tunnelled};
    return valid;
}
