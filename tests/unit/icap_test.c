#include "unit.h"

#include "wire/icap/icap.h"

#define REQMOD "REQMOD icap://127.0.0.1:1344/reqmod ICAP/1.0\r\nHost: 127.0.0.1:1344\r\n"
#define RESPMOD "RESPMOD icap://[::1]:1344/respmod ICAP/1.0\r\nHost: [::1]:1344\r\n"
#define PREVIEW "Preview: 0\r\nAllow: 204, trailers\r\n"
#define GET "GET http://a.test/ HTTP/1.1\r\n\r\n"   /* 31 bytes */
#define POST "POST http://a.test/ HTTP/1.1\r\n\r\n" /* 32 bytes */
#define FOUND "HTTP/1.1 200 OK\r\n\r\n"             /* 19 bytes */
#define BODILESS "Encapsulated: req-hdr=0, null-body=31\r\n\r\n" GET
#define UPLOAD "Encapsulated: req-hdr=0, req-body=32\r\n\r\n" POST
#define DOWNLOAD "Encapsulated: req-hdr=0, res-hdr=31, res-body=50\r\n\r\n" GET FOUND
#define CHUNKS "5;x=y\r\n0\r\n\r\n\r\n0A\r\n0123456789\r\n0\r\nDigest: z\r\n\r\n"

#define TAG "ISTag: \"inkling-1\"\r\n"
#define UNCHANGED "ICAP/1.0 204 No Content\r\n" TAG "Encapsulated: null-body=0\r\n\r\n"
#define ECHO "ICAP/1.0 200 OK\r\n" TAG

struct talk {
    struct icap_parser parser;
    struct buffer pending;
    struct buffer output;
    struct buffer seen; /* "client|label|request|reply;" for each message, "!" for a failure */
};

static void talk_free(struct talk *talk)
{
    buffer_free(&talk->pending);
    buffer_free(&talk->output);
    buffer_free(&talk->seen);
}

/* The input lies in a new block of its exact size, so that a sanitizer sees any stray read. */
static void offer(struct talk *talk, struct span part)
{
    buffer_add(&talk->pending, part);
    size_t length = talk->pending.length;
    char *block = alloc_zeroed(length, 1);
    memcpy(block, buffer_text(&talk->pending), length);
    struct span input = {block, length};
    struct icap_message message;
    enum icap_progress progress;
    while ((progress = icap_advance(&talk->parser, &input, &message, &talk->output)) !=
           ICAP_STARVED) {
        if (progress == ICAP_HEADS)
            buffer_printf(&talk->seen, "%.*s|%.*s|%.*s|%.*s;", SPAN_ARGS(message.head.client),
                          SPAN_ARGS(message.head.label), SPAN_ARGS(message.request),
                          SPAN_ARGS(message.reply));
        else if (progress == ICAP_MALFORMED)
            buffer_add(&talk->seen, SPAN("!"));
        if (progress == ICAP_HEADS) {
            icap_join_preview(message.preview, &talk->seen);
            buffer_add(&talk->seen, message.preview_is_whole ? SPAN(".") : SPAN(""));
        }
    }
    buffer_clear(&talk->pending);
    buffer_add(&talk->pending, input);
    free(block);
}

/* Sends the text whole, cut in two at every point, and byte by byte. All must come to the same. */
static struct talk converse(const char *text)
{
    struct span input = span_of(text);
    struct talk whole = {0};
    offer(&whole, input);
    for (size_t cut = 0; cut < input.length; cut++) {
        struct talk split = {0};
        offer(&split, span_first(input, cut));
        for (size_t at = cut, step = cut ? input.length : 1; at < input.length; at += step)
            offer(&split, span_first(span_after(input, at), step));
        assert_span(buffer_span(&split.output), buffer_text(&whole.output));
        assert_span(buffer_span(&split.seen), buffer_text(&whole.seen));
        assert_int_equal(split.parser.state, whole.parser.state);
        talk_free(&split);
    }
    return whole;
}

static void expect(const char *input, const char *output, const char *seen)
{
    struct talk talk = converse(input);
    assert_span(buffer_span(&talk.output), output);
    assert_span(buffer_span(&talk.seen), seen);
    assert_int_equal(talk.parser.state, ICAP_AT_HEAD);
    assert_int_equal(talk.pending.length, 0);
    talk_free(&talk);
}

static void expect_error(const char *input, const char *status)
{
    struct talk talk = converse(input);
    assert_span(span_first(span_after(buffer_span(&talk.output), 9), 3), status);
    assert_contains(buffer_text(&talk.output), "Connection: close\r\n\r\n");
    assert_int_equal(talk.parser.state, ICAP_AT_END);
    talk_free(&talk);
}

TEST(options_ask_for_heads_alone)
{
    struct talk talk = converse("OPTIONS icap://h/reqmod ICAP/1.0\r\nAllow: 206, trailers\r\n\r\n"
                                "OPTIONS icap://h/respmod?a=/b ICAP/1.0\r\n"
                                "Encapsulated: opt-body=0\r\n\r\n1\r\nx\r\n0\r\n\r\n");
    const char *output = buffer_text(&talk.output);
    const char *lines[] = {"Methods: REQMOD\r\n",
                           "Methods: RESPMOD\r\n",
                           "\nPreview: 0\r\n",
                           "Transfer-Preview: *\r\n",
                           "Allow: 204\r\n",
                           "Options-TTL: ",
                           TAG};
    for (size_t at = 0; at < COUNT_OF(lines); at++)
        assert_contains(output, lines[at]);
    assert_null(strstr(output, "Max-Connections"));
    assert_int_equal(talk.parser.state, ICAP_AT_HEAD);
    talk_free(&talk);
}

TEST(a_bodiless_preview_has_no_chunk)
{
    expect(REQMOD PREVIEW BODILESS, UNCHANGED, "||" GET "|;");
}

TEST(the_client_and_its_group_are_read)
{
    expect(REQMOD PREVIEW "X-Client-IP: 10.1.2.3\r\nX-Inkling-Group: class 4\r\n" BODILESS,
           UNCHANGED, "10.1.2.3|class 4|" GET "|;");
    expect(REQMOD PREVIEW "x-client-ip:2001:db8::1\r\nProxy-Authorization: Basic eDp5\r\n" BODILESS,
           UNCHANGED, "2001:db8::1||" GET "|;");
}

TEST(every_request_target_is_let_through)
{
    const char *heads[] = {"HEAD http://a.test/ HTTP/1.1\r\n\r\n",
                           "CONNECT a.test:443 HTTP/1.1\r\n\r\n",
                           "GET https://a.test HTTP/1.1\r\n\r\n", "not HTTP at all"};
    for (size_t at = 0; at < COUNT_OF(heads); at++) {
        struct buffer input = {0};
        struct buffer seen = {0};
        buffer_printf(&input, REQMOD PREVIEW "Encapsulated: req-hdr=0, null-body=%zu\r\n\r\n%s",
                      strlen(heads[at]), heads[at]);
        buffer_printf(&seen, "||%s|;", heads[at]);
        expect(buffer_text(&input), UNCHANGED, buffer_text(&seen));
        buffer_free(&input);
        buffer_free(&seen);
    }
}

TEST(any_preview_gets_204_even_without_allow)
{
    expect(REQMOD "Preview: 0\r\n" UPLOAD "0\r\n\r\n", UNCHANGED, "||" POST "|;");
    expect(REQMOD "Preview: 0\r\n" UPLOAD "0; ieof\r\n\r\n", UNCHANGED, "||" POST "|;");
    expect(REQMOD "Preview: 4\r\n" UPLOAD "4\r\nabcd\r\n0\r\n\r\n", UNCHANGED, "||" POST "|;");
    expect(REQMOD "Preview: 9\r\n" UPLOAD "2\r\nab\r\n0; ieof\r\n\r\n", UNCHANGED, "||" POST "|;");
}

TEST(allow_is_a_list)
{
    expect(REQMOD "Allow: trailers, 204\r\n" UPLOAD CHUNKS, UNCHANGED, "||" POST "|;");
    expect(REQMOD "Allow: 2040, trailers\r\n" BODILESS, ECHO BODILESS, "||" GET "|;");
}

TEST(a_body_leaves_nothing_behind_for_the_next_message)
{
    expect(REQMOD PREVIEW UPLOAD "0\r\n\r\n" REQMOD PREVIEW BODILESS REQMOD UPLOAD CHUNKS
                                 "\r\n" REQMOD PREVIEW BODILESS,
           UNCHANGED UNCHANGED ECHO UPLOAD CHUNKS UNCHANGED,
           "||" POST "|;||" GET "|;||" POST "|;||" GET "|;");
}

TEST(respmod_needs_no_request)
{
    expect(RESPMOD PREVIEW DOWNLOAD "0\r\n\r\n", UNCHANGED, "||" GET "|" FOUND ";");
    expect(RESPMOD PREVIEW "Encapsulated: res-hdr=0, null-body=19\r\n\r\n" FOUND, UNCHANGED,
           "|||" FOUND ";");
}

TEST(the_echo_of_respmod_holds_the_reply_alone)
{
    expect(RESPMOD DOWNLOAD CHUNKS,
           ECHO "Encapsulated: res-hdr=0, res-body=19\r\n\r\n" FOUND CHUNKS,
           "||" GET "|" FOUND ";");
    expect(RESPMOD "Encapsulated: res-body=0\r\n\r\n" CHUNKS,
           ECHO "Encapsulated: res-body=0\r\n\r\n" CHUNKS, "|||;");
}

TEST(an_echo_does_not_wait_for_the_end_of_a_chunk)
{
    struct talk talk = converse(REQMOD UPLOAD "ffffffffff\r\nabc");
    assert_span(buffer_span(&talk.output), ECHO UPLOAD "ffffffffff\r\nabc");
    assert_int_equal(talk.pending.length, 0);
    talk_free(&talk);
}

TEST(a_broken_echo_ends_without_a_second_status)
{
    struct talk talk = converse(REQMOD UPLOAD "1\r\na\r\nzz\r\n");
    assert_span(buffer_span(&talk.output), ECHO UPLOAD "1\r\na\r\n");
    assert_span(buffer_span(&talk.seen), "||" POST "|;!");
    talk_free(&talk);
}

TEST(the_peer_may_ask_to_close)
{
    struct talk talk = converse(REQMOD PREVIEW "Connection: close\r\n" BODILESS REQMOD BODILESS);
    assert_contains(buffer_text(&talk.output), "Connection: close\r\n");
    assert_span(buffer_span(&talk.seen), "||" GET "|;");
    assert_int_equal(talk.parser.state, ICAP_AT_END);
    talk_free(&talk);
}

TEST(errors_have_the_status_of_the_rfc)
{
    expect_error("GET / HTTP/1.1\r\n", "400");
    expect_error("OPTIONS icap://h/other ICAP/1.0\r\n\r\n", "404");
    expect_error("OPTIONS icap://reqmod ICAP/1.0\r\n\r\n", "404");
    expect_error("REQMOD icap://h/respmod ICAP/1.0\r\n" BODILESS, "405");
    expect_error("LOG icap://h/reqmod ICAP/1.0\r\n\r\n", "501");
    expect_error("OPTIONS icap://h/reqmod ICAP/2.0\r\n\r\n", "505");
}

TEST(bad_framing_is_refused)
{
    const char *inputs[] = {
        REQMOD "\r\n",
        REQMOD "no colon\r\n" BODILESS,
        REQMOD "Preview: -1\r\n" BODILESS,
        REQMOD "Encapsulated: null-body=0\r\n" BODILESS,
        REQMOD "Encapsulated: req-hdr=0\r\n\r\n",
        REQMOD "Encapsulated: req-hdr=1, null-body=9\r\n\r\n",
        REQMOD "Encapsulated: null-body=9\r\n\r\n",
        REQMOD "Encapsulated: req-hdr=0, res-body=9\r\n\r\n",
        REQMOD "Encapsulated: req-hdr=0, req-body=9, null-body=9\r\n\r\n",
        REQMOD "Encapsulated: req-hdr=0, null-body=524289\r\n\r\n",
        REQMOD "Encapsulated: req-hdr=0, null-body=18446744073709551617\r\n\r\n",
        RESPMOD "Encapsulated: req-hdr=0, res-hdr=9, res-body=5\r\n\r\n",
        REQMOD PREVIEW UPLOAD "\r\n",
        REQMOD PREVIEW UPLOAD "-1\r\n",
        REQMOD PREVIEW UPLOAD "10000000000000000\r\n",
        REQMOD PREVIEW UPLOAD "1\r\nabc",
    };
    for (size_t at = 0; at < COUNT_OF(inputs); at++)
        expect_error(inputs[at], "400");
}

TEST(endless_lines_are_refused)
{
    const char *starts[] = {"", REQMOD, REQMOD PREVIEW UPLOAD, REQMOD PREVIEW UPLOAD "0\r\n"};
    char filler[8192];
    memset(filler, '0', sizeof filler);
    for (size_t at = 0; at < COUNT_OF(starts); at++) {
        struct talk talk = {0};
        offer(&talk, span_of(starts[at]));
        for (size_t sent = 0; sent <= ICAP_MOST_HEAD_BYTES; sent += sizeof filler)
            offer(&talk, (struct span){filler, sizeof filler});
        assert_contains(buffer_text(&talk.output), "ICAP/1.0 400 ");
        talk_free(&talk);
    }
}

#define PLAYLISTS " icap://127.0.0.1:1344/playlists ICAP/1.0\r\n"
#define PLAYLIST "RESPMOD" PLAYLISTS "Preview: 61440\r\n" DOWNLOAD
#define PLAYLIST_HEADS "||" GET "|" FOUND ";"

TEST(a_playlist_is_seen_in_its_preview_and_left_unchanged)
{
    struct talk talk =
        converse(PLAYLIST "4\r\n#E\n0\r\n2\nab\n0; ieof\r\n\r\n" PLAYLIST "2\r\ncd\r\n0\r\n\r\n");
    assert_span(buffer_span(&talk.seen), PLAYLIST_HEADS "#E\n0ab." PLAYLIST_HEADS "cd");
    assert_span(buffer_span(&talk.output), UNCHANGED UNCHANGED);
    talk_free(&talk);

    talk = converse("OPTIONS" PLAYLISTS "\r\n");
    assert_contains(buffer_text(&talk.output), "Methods: RESPMOD\r\n");
    assert_contains(buffer_text(&talk.output), "Preview: 61440\r\n");
    talk_free(&talk);

    talk = converse(PLAYLIST "2\r\ncdef\r\n0\r\n\r\n");
    assert_span(buffer_span(&talk.seen), PLAYLIST_HEADS "!");
    talk_free(&talk);
}

TEST(an_endless_preview_is_not_kept)
{
    struct talk talk = {0};
    offer(&talk, SPAN(PLAYLIST));
    struct buffer chunk = {0};
    buffer_printf(&chunk, "1000\r\n%4096d\r\n", 0);
    for (int i = 0; i < 100; i++) {
        offer(&talk, buffer_span(&chunk));
        assert_in_range(talk.pending.length, 0, sizeof PLAYLIST + ICAP_MOST_PREVIEW_BYTES);
    }
    offer(&talk, SPAN("0; ieof\r\n\r\n"));
    assert_span(buffer_span(&talk.seen), PLAYLIST_HEADS);
    assert_span(buffer_span(&talk.output), UNCHANGED);
    buffer_free(&chunk);
    talk_free(&talk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_ask_for_heads_alone),
        cmocka_unit_test(a_bodiless_preview_has_no_chunk),
        cmocka_unit_test(the_client_and_its_group_are_read),
        cmocka_unit_test(every_request_target_is_let_through),
        cmocka_unit_test(any_preview_gets_204_even_without_allow),
        cmocka_unit_test(allow_is_a_list),
        cmocka_unit_test(a_body_leaves_nothing_behind_for_the_next_message),
        cmocka_unit_test(respmod_needs_no_request),
        cmocka_unit_test(the_echo_of_respmod_holds_the_reply_alone),
        cmocka_unit_test(an_echo_does_not_wait_for_the_end_of_a_chunk),
        cmocka_unit_test(a_broken_echo_ends_without_a_second_status),
        cmocka_unit_test(the_peer_may_ask_to_close),
        cmocka_unit_test(errors_have_the_status_of_the_rfc),
        cmocka_unit_test(bad_framing_is_refused),
        cmocka_unit_test(endless_lines_are_refused),
        cmocka_unit_test(a_playlist_is_seen_in_its_preview_and_left_unchanged),
        cmocka_unit_test(an_endless_preview_is_not_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
