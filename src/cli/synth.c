#include "replay/synth.h"
#include "cli/command.h"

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

static enum exit_status run(const struct invocation *invocation)
{
    if (invocation->operand_count != 1)
        return invocation_refuse(invocation, "name one log, from ds1 to ds5");
    const char *name = invocation->operands[0];
    const struct workload *workload = workload_find(span_of(name));
    if (!workload)
        return invocation_refuse(invocation, "there is no log \"%s\"; choose from ds1 to ds5",
                                 name);

    uint64_t seed = 1;
    uint64_t visits = 20000;
    uint64_t pages = 4000;
    if (!read_number(invocation, "seed", 0, INT64_MAX, &seed) ||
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
    {"visits", "N", "how many visits (default 20000)", NULL},
    {"pages", "N", "how many pages the site has (default 4000)", NULL},
    {0},
};

const struct command command_synth = {
    .name = "synth",
    .operands = "ds1|ds2|ds3|ds4|ds5",
    .summary = "Print a made-up access log with known patterns in it.",
    .example = "inkling synth ds1 --seed 7 > ds1.log",
    .options = options,
    .run = run,
};
