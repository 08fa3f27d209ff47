#include "unit.h"

#include "wire/http/marks.h"

#define PART(at, byte)                                                                             \
    "\r\n--b\r\nContent-Type: video/mp4\r\nContent-Range: bytes " at "-" at "/200000\r\n\r\n" byte

TEST(marks_rise_never_touch_the_last_byte_and_fit_into_a_head)
{
    static const uint64_t sizes[] = {0, (1 << 20) + 1, 48 << 20, UINT64_C(1) << 40};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct buffer range = {0};
        marks_spell(&range, sizes[i], UINT64_C(1) << 40);
        assert_true(range.length < 20000);
        struct span rest = buffer_span(&range);
        assert_true(span_equal(span_cut(&rest, ','), SPAN("bytes=0-0")));
        uint64_t last = 0;
        for (struct span mark; !span_equal(mark = span_cut(&rest, ','), SPAN("-1"));) {
            uint64_t at = 0;
            assert_true(span_to_number(span_cut(&mark, '-'), &at));
            assert_true(at > last && at + 1 != sizes[i]);
            last = at;
        }
        assert_true(last > UINT64_C(1) << 39);
        buffer_free(&range);
    }
}

TEST(marks_are_read_however_they_are_split)
{
    struct span body =
        SPAN(PART("0", "\n") PART("65536", ":") PART("199999", "\r") "\r\n--b--\r\n");
    for (size_t split = 0; split <= body.length; split++) {
        struct marks marks = {0};
        marks_read(&marks, span_first(body, split));
        assert_true(marks.passed_bytes == 0 || marks.passed_bytes == 1 ||
                    marks.passed_bytes == 65537 || marks.passed_bytes == 200000);
        marks_read(&marks, span_after(body, split));
        assert_int_equal(marks.size, 200000);
        assert_int_equal(marks.passed_bytes, 200000);
        assert_string_equal(marks.type, "video/mp4");
    }
}

TEST(marks_that_go_back_or_beyond_the_object_are_passed_over)
{
    struct marks marks = {0};
    marks_read(&marks, SPAN(PART("65536", "x") PART("5", "x") PART("200000", "x") PART("x", "x")));
    assert_int_equal(marks.passed_bytes, 65537);
}

TEST(the_head_becomes_that_of_the_whole_object)
{
    struct marks marks = {0};
    struct buffer head = {0};
    buffer_add(&head, SPAN("HTTP/1.1 206 Partial Content\r\nETag: \"1\"\r\n"
                           "Content-Type: multipart/byteranges; boundary=b\r\n"
                           "Content-Length: 300\r\n\r\n"));
    assert_true(marks_are_in(buffer_span(&head)));
    marks_read(&marks, SPAN(PART("0", "x")));
    marks_restore_head(&marks, &head);
    assert_string_equal(buffer_text(&head), "HTTP/1.1 200 OK\r\nContent-Length: 200000\r\n"
                                            "Content-Type: video/mp4\r\nETag: \"1\"\r\n\r\n");
    buffer_free(&head);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_rise_never_touch_the_last_byte_and_fit_into_a_head),
        cmocka_unit_test(marks_are_read_however_they_are_split),
        cmocka_unit_test(marks_that_go_back_or_beyond_the_object_are_passed_over),
        cmocka_unit_test(the_head_becomes_that_of_the_whole_object),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
