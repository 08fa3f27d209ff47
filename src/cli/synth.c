#include "base/units.h"
#include "cli/command.h"
#include "replay/synth/isp.h"
#include "replay/synth/planted.h"

#include <inttypes.h>

/* Leaves `value` as it is if the option is absent. */
static bool read_number(const struct invocation *invocation, const char *name, uint64_t lowest,
                        uint64_t highest, uint64_t *value)
{
    const char *text = invocation_option(invocation, name);
    if (!text || (span_to_number(span_of(text), value) && *value >= lowest && *value <= highest))
        return true;
    invocation_refuse(invocation,
                      "--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", name,
                      lowest, highest, text);
    return false;
}

static bool read_quantity(const struct invocation *invocation, const char *name,
                          enum unit_kind kind, double lowest, double highest, double *value)
{
    const char *text = invocation_option(invocation, name);
    if (!text || (units_parse(kind, span_of(text), value) && *value >= lowest && *value <= highest))
        return true;
    invocation_refuse(invocation, "--%s takes a value from %s to %s, not \"%s\"", name,
                      units_format(kind, lowest).text, units_format(kind, highest).text, text);
    return false;
}

/* Refuses the options in a list that belong to the other kind of log. */
static bool lacks_options(const struct invocation *invocation, const char *names)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        const char *name = invocation->options[i].option->name;
        for (struct span rest = span_of(names); rest.length;)
            if (span_equal(span_next_word(&rest), span_of(name))) {
                invocation_refuse(invocation, "--%s does not apply to %s", name,
                                  invocation->operands[0]);
                return false;
            }
    }
    return true;
}

static enum exit_status write_isp(const struct invocation *invocation, uint64_t seed)
{
    double rate = 1;
    double length_ms = 7 * 86400e3;
    uint64_t users = 2000;
    uint64_t addresses = 64;
    uint64_t sites = 400;
    if (!lacks_options(invocation, "visits pages") ||
        !read_quantity(invocation, "rate", UNIT_NUMBER, 0.01, 100000, &rate) ||
        !read_quantity(invocation, "length", UNIT_DURATION, 1000, 365 * 86400e3, &length_ms) ||
        !read_number(invocation, "users", 1, ISP_MOST_USERS, &users) ||
        !read_number(invocation, "addresses", 1, ISP_MOST_USERS, &addresses) ||
        !read_number(invocation, "sites", 1, ISP_MOST_SITES, &sites))
        return EXIT_USAGE;
    struct isp_options options = {.seed = seed,
                                  .rate = rate,
                                  .length_ms = (int64_t)length_ms,
                                  .users = (uint32_t)users,
                                  .addresses = (uint32_t)addresses,
                                  .sites = (uint32_t)sites};
    return isp_write(&options, stdout) ? EXIT_OK : EXIT_FAILED;
}

static enum exit_status run(const struct invocation *invocation)
{
    if (invocation->operand_count != 1)
        return invocation_refuse(invocation, "name one log: isp, or one from ds1 to ds5");
    const char *name = invocation->operands[0];
    uint64_t seed = 1;
    if (!read_number(invocation, "seed", 0, INT64_MAX, &seed))
        return EXIT_USAGE;
    if (span_equal_nocase(span_of(name), SPAN("isp")))
        return write_isp(invocation, seed);
    const struct workload *workload = workload_find(span_of(name));
    if (!workload)
        return invocation_refuse(invocation,
                                 "there is no log \"%s\"; choose isp, or from ds1 to ds5", name);

    uint64_t visits = 20000;
    uint64_t pages = 4000;
    if (!lacks_options(invocation, "rate length users addresses sites") ||
        !read_number(invocation, "visits", 1, UINT32_MAX, &visits) ||
        !read_number(invocation, "pages", SYNTH_FEWEST_PAGES, SYNTH_MOST_PAGES, &pages))
        return EXIT_USAGE;

    struct synth *synth = synth_new(workload, seed, (uint32_t)visits, (uint32_t)pages);
    struct synth_request request;
    bool written = true;
    while (written && synth_next(synth, &request))
        written = synth_print(&request, stdout);
    synth_free(synth);
    return written ? EXIT_OK : EXIT_FAILED; /* main() reports a failed write */
}

static const struct command_option options[] = {
    {"seed", "N", "the same seed gives the same log (default 1)", NULL},
    {"visits", "N", "ds1 to ds5: how many visits (default 20000)", NULL},
    {"pages", "N", "ds1 to ds5: how many pages the site has (default 4000)", NULL},
    {"rate", "N", "isp: requests a second, on average (default 1)", NULL},
    {"length", "TIME", "isp: how long the log is (default 7d)", NULL},
    {"users", "N", "isp: how many users (default 2000)", NULL},
    {"addresses", "N", "isp: how many addresses they share (default 64)", NULL},
    {"sites", "N", "isp: how many sites they browse (default 400)", NULL},
    {0},
};

const struct command command_synth = {
    .name = "synth",
    .operands = "ds1|ds2|ds3|ds4|ds5|isp",
    .summary = "Print a made-up access log with known patterns in it.",
    .example = "inkling synth ds1 --seed 7 > ds1.log",
    .options = options,
    .run = run,
};
