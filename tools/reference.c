/* Prints a file that is made from the tables of settings, counters and commands. `make reference`
 * rewrites them all, and `make check` fails if one is out of date. */
#include "base/alloc.h"
#include "config/metrics.h"
#include "manual.h"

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

void describe_values(const struct setting_info *info, struct buffer *text)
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

bool opens_section(size_t index)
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
         "#library = 192.0.2.0/25, 2001:db8:1::/48\n\n"
         "# To serve several Squids, give each a section.\n#[squids.east]\n#proxy = "
         "192.0.2.11:3129");
}

static void print_settings(void)
{
    puts("# Settings\n\n"
         "<!-- Made by `make reference` from src/config/settings.def. -->\n\n"
         "Every command reads `inkling/inkling.conf` under the system's configuration directory if "
         "it\n"
         "exists, or the file given with `-c`. `--set section.key=value` overrides the file.\n"
         "[conf/inkling.conf](../../conf/inkling.conf) lists every default. SIGHUP reloads\n"
         "them without dropping a connection; after an error, the old ones stay.\n\n"
         "The file is INI, in UTF-8 or UTF-16. A comment starts at `#` or `;`, at the start of a\n"
         "line or after a space. Case does not matter in names or units. Lists are separated by "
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
         "2001:db8:1::/48`.\nWhere networks overlap, the narrowest wins.\n\n"
         "## [squids.NAME]\n\nOne section for each Squid of a "
         "[farm](../operating/setup-isp.md#one-daemon-several-squids).");
}

static void print_counters(void)
{
    puts(
        "# Counters and metrics\n\n<!-- Made by `make reference` from src/config/counters.def. "
        "-->\n\n"
        "`GET /status` on `admin.listen`, and `inkling status --json`, give these as JSON, where a "
        "dot\n"
        "stands for nesting. `GET /metrics` gives them to Prometheus, in seconds and ratios; every "
        "label\n"
        "comes from a fixed list. A metric that ends in `_total` only rises, and most are "
        "kept\n"
        "across restarts. [conf/alerts.yml](../../conf/alerts.yml) has example alert rules,\n"
        "and [conf/grafana.json](../../conf/grafana.json) is a dashboard to import into "
        "Grafana.\n\n"
        "`/status` also has `prefetch.state` with its `prefetch.reason`, and a `prefetch.hint` "
        "when nothing\n"
        "holds prefetching back and yet none happens. `/metrics` also has "
        "`inkling_prefetch_state`, "
        "[`inkling_squid_connection`](../operating/deploying.md#when-squidconf-changes),\n"
        "`inkling_build_info`, `inkling_uptime_seconds`, `inkling_budget_extra_traffic_ratio` and\n"
        "`inkling_model_limit_bytes`. [The admin port](admin-port.md#gain-and-cost) describes "
        "`summary`,\n"
        "`verdict` and `experiment`, and the experiment's metrics. In a farm, each Squid's own "
        "figures are under `squids.NAME`, "
        "and in\n"
        "metrics named `inkling_squid_...` with the label `squid`.\n\n"
        "| field | metric | meaning |\n|---|---|---|");
    for (enum counter id = 0; id < COUNTER_TOTAL; id++) {
        struct metric metric = metric_of(id);
        printf("| `%s` | `%s%s` | %s |\n", counter_table[id].path, metric.name, metric.labels,
               counter_table[id].help);
    }
}

int main(int count, char **words)
{
    static const struct {
        const char *name;
        void (*print)(void);
    } files[] = {
        {"conf/inkling.conf", print_example},
        {"docs/reference/settings.md", print_settings},
        {"docs/reference/metrics.md", print_counters},
        {"packaging/inkling.1", print_command_page},
        {"packaging/inkling.conf.5", print_settings_page},
        {"packaging/completion/inkling", print_completion},
    };
    for (size_t i = 0; count == 2 && i < COUNT_OF(files); i++) {
        if (strcmp(words[1], files[i].name) == 0) {
            files[i].print();
            return fflush(stdout) != 0;
        }
    }
    fputs("Usage: reference FILE, for one of REFERENCE_FILES in Makefile.am\n", stderr);
    return 2;
}
