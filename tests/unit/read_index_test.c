#include "read.h"

#include "wire/read/package/ecosystem.h"
#include "wire/read/package/spelling.h"

#include <archive.h>
#include <archive_entry.h>

/* Of "a{b:url(c)}", and of 16 MB of spaces. */
#define BROTLI_SHEET "\x0f\x05\x80\x61\x7b\x62\x3a\x75\x72\x6c\x28\x63\x29\x7d\x03"
#define BROTLI_BOMB "\x9f\xff\x23\xf4\xf8\x25\x40\xe2\xb1\x40\x20\x77\x83\x1e"

#define SUITE HOST "/debian/dists/stable/"
#define PACKAGES SUITE "main/binary-amd64/Packages"

static la_ssize_t collect(struct archive *archive, void *out, const void *data, size_t length)
{
    (void)archive;
    buffer_add(out, (struct span){data, length});
    return (la_ssize_t)length;
}

/* Appends to `out`. */
static void pack(struct buffer *out, const char *filter, struct span text, size_t times)
{
    struct archive *archive = archive_write_new();
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_filetype(entry, AE_IFREG);
    assert_int_equal(archive_write_add_filter_by_name(archive, filter), ARCHIVE_OK);
    archive_write_set_format_raw(archive);
    archive_write_set_bytes_in_last_block(archive, 1);
    archive_write_open(archive, out, NULL, collect, NULL);
    archive_write_header(archive, entry);
    while (times--)
        archive_write_data(archive, text.data, text.length);
    archive_entry_free(entry);
    archive_write_free(archive);
}

static void assert_encoded(const char *encoding, struct span text, const char *expected)
{
    assert_names(
        (struct body){
            .kind = DOCUMENT_CSS, .url = SPAN(HOST), .encoding = span_of(encoding), .text = text},
        expected);
}

/* `taken` is the one file that machines have. */
static void assert_index(enum document_kind kind, const char *url, const char *taken,
                         struct span text, const char *expected)
{
    struct release release = {0};
    struct wanted_view view = {.taken = &release};
    view.taken_count = package_file_from_url(span_of(taken), &release.file);
    view.url_habits = view.taken_count ? release.file.ecosystem->url_habits : 0;
    struct wanted_packages *wanted = wanted_packages_new(&view);
    assert_names((struct body){.kind = kind, .url = span_of(url), .text = text, .wanted = wanted},
                 expected);
    free(wanted);
}

static void assert_packages(struct span text, const char *expected)
{
    assert_index(DOCUMENT_APT_PACKAGES, PACKAGES, "a_1_all.deb", text, expected);
}

static void assert_release(const char *text, const char *expected)
{
    assert_index(DOCUMENT_APT_RELEASE, SUITE "InRelease", "", span_of(text), expected);
}

static void assert_repomd(const char *text, const char *expected)
{
    assert_index(DOCUMENT_RPM_REPOMD, HOST "/os/repodata/repomd.xml", "", span_of(text), expected);
}

TEST(content_encodings_are_undone)
{
    static const char *const encodings[] = {"gzip", "zstd"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        struct buffer packed = {0};
        pack(&packed, encodings[i], SPAN("a{b:url"), 1);
        pack(&packed, encodings[i], SPAN("(c)}"), 1);
        assert_encoded(encodings[i], buffer_span(&packed), "image /c");
        packed.length--;
        assert_encoded(encodings[i], buffer_span(&packed), "malformed");
        assert_encoded(encodings[i], SPAN("a{b:url(c)}"), "malformed");
        buffer_free(&packed);
    }
    assert_encoded("BR", SPAN(BROTLI_SHEET), "image /c");
    assert_encoded("br", span_first(SPAN(BROTLI_SHEET), 9), "malformed");
    assert_encoded("identity", SPAN("a{b:url(c)}"), "image /c");
    assert_encoded("compress", SPAN("a{b:url(c)}"), "malformed");
}

TEST(an_index_is_read_in_any_compression)
{
    static const char *const filters[] = {"gzip", "xz", "lzma", "bzip2", "lz4", "zstd"};
    for (size_t i = 0; i < COUNT_OF(filters); i++) {
        struct buffer packed = {0};
        pack(&packed, filters[i], SPAN("Filename: pool/a_2_all.deb\r\nSize: 7\n\n"), 5000);
        assert_packages(buffer_span(&packed), "package /debian/pool/a_2_all.deb 7");
        packed.length /= 2;
        assert_packages(buffer_span(&packed), "malformed");
        buffer_free(&packed);
    }
    assert_packages(SPAN(""), "");
    assert_packages(SPAN("<html>\nnot found\n</html>"), "malformed");
}

TEST(bombs_are_dropped)
{
    struct buffer line = {0};
    struct buffer packed = {0};
    repeat(&line, " ", 65535);
    repeat(&line, "\n", 1);
    pack(&packed, "gzip", buffer_span(&line), 100);
    assert_encoded("gzip", buffer_span(&packed), "too large");
    assert_encoded("br", SPAN(BROTLI_BOMB), "too large");
    buffer_clear(&packed);
    pack(&packed, "zstd", buffer_span(&line), 1000);
    assert_encoded("zstd", buffer_span(&packed), "too large");
    assert_packages(buffer_span(&packed), "too large");
    /* Headers that ask for a window of 1 GB. */
    assert_packages(SPAN("\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00"), "too large");
    assert_packages(SPAN("\x5d\0\0\0\x40\xff\xff\xff\xff\xff\xff\xff\xff\0\0\0\0\0"), "too large");
    buffer_clear(&line);
    repeat(&line, "one long line: ", 80000);
    assert_packages(buffer_span(&line), "too large");
    buffer_free(&line);
    buffer_free(&packed);
}

TEST(a_body_that_breaks_off_names_nothing)
{
    struct pieces pieces = {SPAN("a{b:url(c)}"), 4, true};
    assert_read(
        &(struct body){
            .kind = DOCUMENT_CSS, .url = SPAN(HOST), .source = give_piece, .context = &pieces},
        "absent");
}

TEST(a_release_names_the_indexes_that_apt_would_take)
{
#define SUMS                                                                                       \
    "MD5Sum:\n 01 5 main/binary-all/Packages.xz\nSHA256:\n 0a 9 main/binary-all/Packages\n"        \
    " 0b 5 main/binary-all/Packages.xz\n 0c 6 main/binary-all/Packages.gz\n"                       \
    " 0d 1 main/binary-all/Packages.diff/Index\n 0e 2 extra/binary-all/Packages.gz\n"              \
    " 0f 1 ../../Packages\n 10 1 main/source/Sources.xz\n"
    assert_release("-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nSuite: stable\n" SUMS,
                   "index /debian/dists/stable/main/binary-all/Packages.xz 5, "
                   "index /debian/dists/stable/extra/binary-all/Packages.gz 2");
    assert_release(SUMS "Acquire-By-Hash: yes\n",
                   "index /debian/dists/stable/main/binary-all/by-hash/SHA256/0b 5, "
                   "index /debian/dists/stable/extra/binary-all/by-hash/SHA256/0e 2");
    assert_release("NotAutomatic: yes\n" SUMS, "");
    assert_release("<html>Sign in</html>", "malformed");
}

TEST(only_the_newest_version_of_a_wanted_package_is_named)
{
    assert_index(
        DOCUMENT_APT_PACKAGES, SUITE "main/binary-amd64/by-hash/SHA256/0b", "g++_1.9-1_amd64.deb",
        SPAN("Size: 1\nFilename: p/g++_1.10~rc1-1_amd64.deb\n\n"
             "Filename: p/g++_1.10-1~deb12u1_amd64.deb\nDescription: x\n Size: 9\nSize: 2\n\n"
             "Filename: p/g++_1.9-2_amd64.deb\n\nFilename: p/g++_3_i386.deb\n\n"
             "Filename: p/gcc_3_amd64.deb\n\nFilename: ../../g++_4_amd64.deb\n"),
        "package /debian/p/g%2b%2b_1.10-1%7edeb12u1_amd64.deb 2");
    assert_packages(SPAN("Filename: a_1_all.deb\n\nFilename: a_1~b_all.deb"),
                    "package /debian/a_1_all.deb");
}

TEST(a_flat_repository_is_spelled_as_apt_spells_it)
{
    assert_index(DOCUMENT_APT_PACKAGES, HOST "/flat/./Packages", "a_1_all.deb",
                 SPAN("Filename: ./a_2_all.deb"), "package /flat/./a_2_all.deb");
    assert_index(DOCUMENT_APT_PACKAGES, HOST "/flat/./Packages", "a_1_all.deb",
                 SPAN("Filename: a_1%3a2_all.deb"), "package /flat/a_1%253a2_all.deb");
    assert_index(DOCUMENT_APT_PACKAGES, HOST "/flat/stable/Packages", "a_1_all.deb",
                 SPAN("Filename: stable/a_2_all.deb"), "package /flat/stable/a_2_all.deb");
}

#define DEB(name, version, fields)                                                                 \
    "Version: " version "\n" fields "\nFilename: " name "_" version "_all.deb\n\n"
#define OLD_A "package /debian/a_1_all.deb, "
#define NEW_A "package /debian/a_2_all.deb"

TEST(what_a_new_version_newly_depends_on_is_named)
{
    /* The machine has b, what b needs, what b provides, and what is essential. */
    assert_packages(
        SPAN(DEB("a", "1", "Depends: b (>= 0.5)")
                 DEB("a", "2", "Depends: b, c:any, x | v, sh, n | m\nSuggests: x")
                     DEB("b", "7", "Pre-Depends: c\nProvides: v (= 1)") DEB("c", "1", "A: b") DEB(
                         "sh", "1", "Essential: yes") DEB("x", "1", "A: b") DEB("m", "1", "A: b")
                         DEB("n", "1", "Depends: x") DEB("n", "3", "Recommends: w, two, a")
                             DEB("p", "1", "Provides: w, two") DEB("q", "1", "Provides: two")),
        OLD_A NEW_A ", dependency /debian/n_3_all.deb, dependency /debian/p_1_all.deb");
    /* It has a choice. */
    assert_packages(SPAN(DEB("a", "1", "A: b") DEB("a", "2", "Depends: two")
                             DEB("p", "1", "Provides: two") DEB("q", "1", "Provides: two")),
                    OLD_A NEW_A);
}

TEST(without_the_old_version_only_packages_in_lockstep_are_followed)
{
    assert_packages(SPAN(DEB("a", "2", "Depends: libc, data (= 2)") DEB("libc", "9", "A: b")
                             DEB("data", "3", "A: b") DEB("data", "2", "Depends: libc")),
                    NEW_A ", dependency /debian/data_2_all.deb");
}

TEST(an_epoch_counts_once_it_is_known)
{
    assert_packages(
        SPAN("Version: 1:1\nFilename: a_1_all.deb\n\nVersion: 9\nFilename: a_9_all.deb\n\n"
             "Version: 2:0.5\nFilename: a_0.5_all.deb\n"),
        OLD_A "package /debian/a_0.5_all.deb");
}

TEST(a_list_that_outgrows_the_catalog_still_gives_its_updates)
{
    struct buffer text = {0};
    repeat(&text, "Filename: x_1_all.deb\n\n", 200000);
    repeat(&text, DEB("a", "2", "Depends: data (= 2)") DEB("data", "2", "A: b"), 1);
    assert_index(DOCUMENT_APT_PACKAGES, PACKAGES, "a_1_all.deb", buffer_span(&text), NEW_A);
    repeat(&text, "Filename: a_1_all.deb\n\n", 70000);
    assert_index(DOCUMENT_APT_PACKAGES, PACKAGES, "a_1_all.deb", buffer_span(&text), "too large");
    buffer_free(&text);
}

TEST(a_url_names_its_package_without_an_index)
{
    static const char *const rising[][2] = {
        {"/a%2bb_1.9-1_amd64.deb", "/pool/a+b_1.10%7erc1-1_amd64.deb"},
        {"/k-4.18.0-553.el8_10.x86_64.rpm", "/k-4.18.0-553.8.1.el8_10.x86_64.rpm"},
        {"/a-b-1:9-1-any.pkg.tar.xz", "/a-b-2%3A1-1-any.pkg.tar.zst"},
    };
    static const char *const others[] = {"/a.deb",         "/a-1-1-any.pkg.tar.zst.sig",
                                         "/a-1.rpm",       "/get?file=/a_1_all.deb",
                                         "/a_x:1_all.deb", "/"};
    struct package_file older;
    struct package_file newer;
    for (size_t i = 0; i < COUNT_OF(rising); i++) {
        assert_true(package_file_from_url(span_of(rising[i][0]), &older));
        assert_true(package_file_from_url(span_of(rising[i][1]), &newer));
        assert_true(older.key == newer.key && package_file_compare(&older, &newer) < 0);
    }
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(package_file_from_url(span_of(others[i]), &older));
}

TEST(other_files_are_no_module_streams_and_no_databases)
{
    struct buffer text = {0};
    assert_index(DOCUMENT_RPM_MODULES, HOST, "", SPAN("data: [a"), "malformed");
    assert_index(DOCUMENT_RPM_MODULES, HOST, "", SPAN("[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]"),
                 "too deep");
    repeat(&text, "one long scalar ", 80000);
    assert_index(DOCUMENT_RPM_MODULES, HOST, "", buffer_span(&text), "too large");
    assert_index(DOCUMENT_PACMAN_DATABASE, HOST "/a.db", "", buffer_span(&text), "malformed");
    buffer_free(&text);
}

TEST(a_clients_spelling_is_learned)
{
    struct buffer out = {0};
    unsigned habits = url_habits_learn(ecosystem_apt.url_habits, SPAN(HOST "/a%2B_1~_all.deb"));
    assert_true(url_spell(SPAN(HOST "/"), SPAN("b+~^ #"), habits, &out));
    assert_span(buffer_span(&out), HOST "/b%2B~^%20%23");
    buffer_free(&out);
}

TEST(rpm_repositories_are_read)
{
    assert_repomd("<repomd xmlns='x'><data type='other'><location href='repodata/o'/></data>"
                  "<data type='primary'><location href='repodata/p&amp;.gz'/><size> 5 </size>"
                  "<open-size>9</open-size></data></repomd>",
                  "index /os/repodata/p&.gz 5");
    assert_index(DOCUMENT_RPM_PRIMARY, HOST "/os/repodata/p.gz", "lib-c++-1-1.el9.x86_64.rpm",
                 SPAN("<metadata><package><size package='3'/>"
                      "<location href='P/lib-c++-2~a^b-1.el9.x86_64.rpm'/></package><package>"
                      "<location xml:base='file:///x' href='lib-c++-3-1.x86_64.rpm'/></package>"
                      "<package><location href='P/lib-c++-3-1.el9.src.rpm'/></package></metadata>"),
                 "package /os/P/lib-c%2b%2b-2~a%5eb-1.el9.x86_64.rpm 3");
}

TEST(xml_has_no_entities_and_no_depths)
{
    assert_repomd("<!DOCTYPE repomd [<!ENTITY a SYSTEM 'file:///dev/null'>]><repomd>&a;</repomd>",
                  "malformed");
    assert_repomd("<repomd>&a;</repomd>", "malformed");
    assert_repomd("<repomd><data>", "malformed");
    assert_repomd("<html/>", "malformed");
    struct buffer text = {0};
    repeat(&text, "<repomd>", 100);
    assert_repomd(text.data, "too deep");
    buffer_clear(&text);
    buffer_add(&text, SPAN("<repomd"));
    for (int i = 0; i < 80000; i++)
        buffer_printf(&text, " a%d=''", i);
    assert_repomd(text.data, "too large");
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(content_encodings_are_undone),
        cmocka_unit_test(an_index_is_read_in_any_compression),
        cmocka_unit_test(bombs_are_dropped),
        cmocka_unit_test(a_body_that_breaks_off_names_nothing),
        cmocka_unit_test(a_release_names_the_indexes_that_apt_would_take),
        cmocka_unit_test(only_the_newest_version_of_a_wanted_package_is_named),
        cmocka_unit_test(a_flat_repository_is_spelled_as_apt_spells_it),
        cmocka_unit_test(what_a_new_version_newly_depends_on_is_named),
        cmocka_unit_test(without_the_old_version_only_packages_in_lockstep_are_followed),
        cmocka_unit_test(an_epoch_counts_once_it_is_known),
        cmocka_unit_test(a_list_that_outgrows_the_catalog_still_gives_its_updates),
        cmocka_unit_test(a_url_names_its_package_without_an_index),
        cmocka_unit_test(other_files_are_no_module_streams_and_no_databases),
        cmocka_unit_test(a_clients_spelling_is_learned),
        cmocka_unit_test(rpm_repositories_are_read),
        cmocka_unit_test(xml_has_no_entities_and_no_depths),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
