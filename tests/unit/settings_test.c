#include "unit.h"

#include "base/text_file.h"
#include "config/settings_file.h"

static struct settings settings;
static struct error error;

static bool read_bytes(struct span bytes)
{
    settings_free(&settings);
    settings_init(&settings);
    struct buffer text = {0};
    bool valid = text_decode(bytes, &text, &error) &&
                 settings_read_text(&settings, buffer_span(&text), "f.conf", &error) &&
                 settings_check(&settings, &error);
    buffer_free(&text);
    return valid;
}

static void assert_refused(const char *text, const char *reason)
{
    assert_false(read_bytes(span_of(text)));
    assert_contains(error.text, reason);
}

TEST(defaults_are_those_of_the_interface)
{
    assert_true(read_bytes(SPAN("")));
    assert_string_equal(endpoint_format(&settings.icap_listen.items[0]).text, "127.0.0.1:1344");
    assert_string_equal(endpoint_format(&settings.squid_proxy).text, "127.0.0.1:3129");
    assert_near(settings.budget_extra_traffic, 0.1, 0);
    assert_int_equal(settings.model_recluster_every, 300000);
    assert_int_equal(settings.model_memory, 256 << 20);
}

TEST(a_file_reads_as_people_type_it)
{
    assert_true(read_bytes(SPAN("\xef\xbb\xbf; note\r\nbudget.extra_traffic = 5 %\r\n[ Model ]\r\n"
                                "  Memory = 10 mb # why\r\n\trecluster-every: \"1 s\"\r\n"
                                "[groups]\r\nStaff = 10.0.0.0/8, fd00::/8")));
    assert_near(settings.budget_extra_traffic, 0.05, 0);
    assert_int_equal(settings.model_memory, 10 << 20);
    assert_int_equal(settings.model_recluster_every, 1000);
    assert_string_equal(settings.groups[0].name, "Staff");
    assert_int_equal(settings.groups[0].networks.count, 2);
}

TEST(utf16_is_decoded)
{
    const char *plain = "[model]\nsupport=7\n";
    char wide[64] = "\xff\xfe";
    for (size_t i = 0; plain[i]; i++)
        wide[2 + 2 * i] = plain[i];
    assert_true(read_bytes((struct span){wide, 2 + 2 * strlen(plain)}));
    assert_int_equal(settings.model_support, 7);
}

TEST(a_long_line_is_read_whole)
{
    struct buffer text = {0};
    buffer_add(&text, SPAN("[fetch]\nexclude ="));
    for (int i = 0; i < 500; i++)
        buffer_printf(&text, " host%d.example", i);
    assert_true(read_bytes(buffer_span(&text)));
    assert_int_equal(settings.fetch_exclude.count, 500);
    buffer_free(&text);
}

TEST(errors_name_the_file_the_line_and_the_reason)
{
    assert_refused("[model]\n\nmemory = lots\n", "f.conf:3: model.memory = lots: expected a size");
    assert_refused("[model]\nrecluster_every = 10ms\n", "f.conf:2: model.recluster_every = 10ms: "
                                                        "it must be from 1s");
    assert_refused("[model]\nmemroy = 1GB\n", "did you mean model.memory?");
    assert_refused("[fetch]\nmemory = 1GB\n", "did you mean model.memory?");
    assert_refused("[model\n", "f.conf:1: expected [section]");
    assert_refused("[model]\nwhat\nmemory = x\n", "f.conf:2: expected [section]");
    assert_refused("[groups]\na = 10.0.0/8\n", "10.0.0/8 is not a network");
    assert_refused("[feed]\nlisten = 127.0.0.1:1344\n", "are both 127.0.0.1:1344");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_those_of_the_interface),
        cmocka_unit_test(a_file_reads_as_people_type_it),
        cmocka_unit_test(utf16_is_decoded),
        cmocka_unit_test(a_long_line_is_read_whole),
        cmocka_unit_test(errors_name_the_file_the_line_and_the_reason),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    settings_free(&settings);
    return failed;
}
