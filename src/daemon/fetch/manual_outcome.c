#include "daemon/fetch/manual_outcome.h"

static const struct manual_outcome_info table[MANUAL_REFUSED] = {
#define OUTCOME(id, name, reason, help) {#id, name, reason, help},
#include "daemon/fetch/manual_outcomes.def"
#undef OUTCOME
};

static const char *help_for(enum counter reason)
{
    switch (reason) {
    case COUNT_SKIP_PRIVATE:
        return "For a server on your own network, add that network to fetch.allow_networks, and "
               "run inkling connect again.";
    case COUNT_SKIP_EXCLUDED:
        return "Change fetch.include or fetch.exclude.";
    case COUNT_SKIP_BACKOFF:
        return "Try again later. A job with --by does that by itself.";
    case COUNT_SKIP_DAILY_CAP:
        return "Raise link.daily_cap.";
    case COUNT_SKIP_DRY_RUN:
        return "Turn fetch.dry_run off.";
    case COUNT_SKIP_MISFIT:
        return "Run sudo inkling connect.";
    case COUNT_SKIP_PAUSED:
        return "Run inkling resume.";
    default:
        return "";
    }
}

struct manual_outcome_info manual_outcome_info(enum manual_outcome outcome)
{
    if (outcome < MANUAL_REFUSED)
        return table[outcome];
    enum counter reason = (enum counter)(outcome - MANUAL_REFUSED);
    const char *path = counter_table[reason].path;
    const char *dot = strchr(path, '.');
    return (struct manual_outcome_info){path, dot ? dot + 1 : path, counter_table[reason].help,
                                        help_for(reason)};
}

enum manual_outcome manual_outcome_find(struct span id)
{
    for (enum manual_outcome each = 0; each < MANUAL_OUTCOME_COUNT; each++)
        if (span_equal(id, span_of(manual_outcome_info(each).id)))
            return each;
    return MANUAL_PENDING;
}
