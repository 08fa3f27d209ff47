/* One ICAP connection. The outcome must not depend on how the input is split. */
#include "wire/icap/icap.h"
#include "base/hash.h"
#include "fuzz.h"

struct outcome {
    struct buffer output;
    struct buffer reports;
    bool malformed;
};

static void report(struct outcome *outcome, const struct icap_message *message, struct span input)
{
    const struct span parts[] = {message->head.client, message->head.label, message->request,
                                 message->reply, message->preview};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        assert(lies_within(parts[i], input));
        buffer_add(&outcome->reports, parts[i]);
        buffer_add(&outcome->reports, SPAN("|"));
    }
    icap_join_preview(message->preview, &outcome->reports);
    assert(message->request.length == message->head.request_bytes);
    assert(message->reply.length == message->head.reply_bytes);
}

/* Offers the input at a new address, as a growing buffer would. Returns the bytes taken. */
static size_t offer(struct icap_parser *parser, struct span pending, struct outcome *outcome)
{
    char *copy = padded_copy(pending, 0, 0);
    const struct span whole = {copy, pending.length};
    struct span input = whole;
    struct icap_message message;
    enum icap_progress progress;
    while ((progress = icap_advance(parser, &input, &message, &outcome->output)) != ICAP_STARVED) {
        assert(!outcome->malformed);
        outcome->malformed = progress == ICAP_MALFORMED;
        if (progress == ICAP_HEADS)
            report(outcome, &message, whole);
        else if (progress == ICAP_ANSWERED)
            buffer_add(&outcome->reports, SPAN("answered|"));
    }
    assert(lies_within(input, whole));
    free(copy);
    return pending.length - input.length;
}

/* Reads in pieces of 1 to `most_piece` bytes, or all at once if that is 0. */
static struct outcome converse(struct span input, size_t most_piece)
{
    struct outcome outcome = {0};
    struct icap_parser parser = {0};
    uint64_t random = hash_span(input, 0);
    for (size_t taken = 0, arrived = 0; arrived < input.length && parser.state != ICAP_AT_END;) {
        arrived += most_piece ? 1 + random_next(&random) % most_piece : input.length;
        taken += offer(&parser, span_after(span_first(input, arrived), taken), &outcome);
    }
    return outcome;
}

static void outcome_free(struct outcome *outcome)
{
    buffer_free(&outcome->output);
    buffer_free(&outcome->reports);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct span input = {(const char *)data, size};
    const size_t most_pieces[] = {1 + size / 128, 1 + size / 2};
    struct outcome whole = converse(input, 0);
    for (size_t i = 0; i < COUNT_OF(most_pieces); i++) {
        struct outcome split = converse(input, most_pieces[i]);
        assert(split.malformed == whole.malformed);
        assert(span_equal(buffer_span(&split.reports), buffer_span(&whole.reports)));
        assert(span_equal(buffer_span(&split.output), buffer_span(&whole.output)));
        outcome_free(&split);
    }
    outcome_free(&whole);
    return 0;
}
