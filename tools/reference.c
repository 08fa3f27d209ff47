/* Prints a file that is made from the settings or the counter table. `make reference` rewrites
 * them all, and `make check` fails if one is out of date. */
#include "base/counters.h"
#include "base/settings.h"

#include <stdio.h>

enum {
    COMMENT_COLUMNS = 78
};

static void print_comment(const char *text)
{
    size_t column = 0;
    for (struct span rest = span_of(text); rest.length;) {
        struct span word = span_cut(&rest, ' ');
        if (column && column + 1 + word.length > COMMENT_COLUMNS) {
            putchar('\n');
            column = 0;
        }
        column += (size_t)printf("%s %.*s", column ? "" : "#", SPAN_ARGS(word));
    }
    putchar('\n');
}

static void describe_values(const struct setting_info *info, struct buffer *text)
{
    static const char *const kinds[] = {
        [SETTING_FLAG] = "yes or no",
        [SETTING_SET] = "a list",
        [SETTING_TEXT] = "text",
        [SETTING_WORDS] = "a list",
        [SETTING_NETWORKS] = "a list of networks",
        [SETTING_ENDPOINT] = "address:port",
        [SETTING_ENDPOINTS] = "a list of address:port",
        [SETTING_HOURS] = "a list of HH:MM-HH:MM",
    };
    if (*info->lowest)
        buffer_printf(text, "%s to %s", info->lowest, info->highest);
    else if (info->type != SETTING_CHOICE)
        buffer_printf(text, "%s", kinds[info->type]);
    struct span words = span_of(info->words);
    for (struct span word; (word = span_next_word(&words)).length;)
        buffer_printf(text, "%s%.*s",
                      !text->length  ? ""
                      : words.length ? ", "
                                     : ", or ",
                      SPAN_ARGS(word));
}

static bool opens_section(size_t index)
{
    return !index || strcmp(setting_table[index].section, setting_table[index - 1].section) != 0;
}

static void print_example(void)
{
    puts("# Settings for inkling. Each is shown with its default; remove the # to change it.\n"
         "# `inkling check` tells whether this file is valid.");
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting_info *info = &setting_table[i];
        if (opens_section(i))
            printf("\n[%s]\n", info->section);
        putchar('\n');
        print_comment(info->help);
        printf("#%s =%s%s\n", info->key, *info->initial ? " " : "", info->initial);
    }
    puts("\n[groups]\n\n# Named groups of clients, each of which gets a graph of its own.\n"
         "#library = 192.0.2.0/25, 2001:db8:1::/48");
}

static void print_settings(void)
{
    puts(
        "# Settings\n\n"
        "<!-- Made by `make reference` from src/base/settings.def. -->\n\n"
        "Every command reads `inkling/inkling.conf` under the system's configuration folder if it\n"
        "exists, or the file given with `-c`. `--set section.key=value` overrides the file.\n"
        "[conf/inkling.conf](../conf/inkling.conf) lists every default. SIGHUP reloads\n"
        "them without dropping a connection; after an error, the old ones stay.\n\n"
        "The file is INI, in UTF-8 or UTF-16. A comment starts at `#` or `;`, at the start of a\n"
        "line or after a space. Case does not matter in names or units. Lists are parted by "
        "commas\n"
        "or spaces.\n\n"
        "| kind | examples | |\n|---|---|---|\n"
        "| size | `512`, `10 MB`, `1.5GiB` | KB, MB and GB count in 1024s, as in Squid |\n"
        "| time | `250ms`, `30s`, `5m`, `1h`, `7d` | the unit is required |\n"
        "| share | `10%`, `0.1` | |\n"
        "| rate | `100Mbit`, `1 Gbps`, `2MB/s` | bits count in 1000s |");
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting_info *info = &setting_table[i];
        if (opens_section(i))
            printf("\n## [%s]\n\n| key | default | values | meaning |\n|---|---|---|---|\n",
                   info->section);
        struct buffer values = {0};
        describe_values(info, &values);
        const char *quote = *info->initial ? "`" : "";
        printf("| `%s` | %s%s%s | %s | %s%s |\n", info->key, quote, info->initial, quote,
               buffer_text(&values), info->help, info->reloads ? "" : " Needs a restart.");
        buffer_free(&values);
    }
    puts("\n## [groups]\n\nEach line names a group of clients: `library = 192.0.2.0/25, "
         "2001:db8:1::/48`.\nWhere networks overlap, the narrowest wins.");
}

static void print_counters(void)
{
    puts("# Counters\n\n<!-- Made by `make reference` from src/base/counters.def. -->\n\n"
         "`GET /status` on `admin.listen`, and `inkling status --json`, give these as JSON. A dot\n"
         "stands for nesting. A gauge is the value now; the others only rise.\n\n"
         "| field | kind | meaning |\n|---|---|---|");
    for (enum counter id = 0; id < COUNTER_TOTAL; id++)
        printf("| `%s` | %s | %s |\n", counter_table[id].path,
               counter_table[id].is_gauge ? "gauge" : "counter", counter_table[id].help);
}

int main(int count, char **words)
{
    const char *name = count == 2 ? words[1] : "";
    if (strcmp(name, "conf/inkling.conf") == 0) {
        print_example();
    } else if (strcmp(name, "docs/settings.md") == 0) {
        print_settings();
    } else if (strcmp(name, "docs/metrics.md") == 0) {
        print_counters();
    } else {
        fputs("Usage: reference conf/inkling.conf | docs/settings.md | docs/metrics.md\n", stderr);
        return 2;
    }
    return fflush(stdout) != 0;
}
