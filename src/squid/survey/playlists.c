#include "squid/survey/checks.h"

#define CHECK "in_passing"

/* The snippet sets the limit only where it binds nobody else; snippet/playlists.c says why. */
static void check_retries(struct survey *survey)
{
    const struct directive *limit = squid_conf_last(survey->conf, "icap_retry_limit");
    uint64_t tries = 0;
    if (limit ? span_to_number(span_of(directive_word(limit, 1)), &tries) && tries >= 3
              : !survey->other_icap)
        return;
    survey_add(
        survey, FINDING_OBSTACLE, CHECK,
        limit ? limit : squid_conf_next(survey->conf, "icap_service", NULL),
        "Say 'icap_retry_limit 3', which binds every ICAP service, or set video.in_passing = no.",
        "unless Squid tries again, a playlist that inkling holds as it dies would fail with it.");
}

void survey_playlists(struct survey *survey)
{
    const struct settings *settings = survey->settings;
    const struct directive *off = survey_previews_off(survey);
    if (!settings->video_in_passing)
        return;
    if (settings->squid_requests != WAY_ICAP || !settings->feed_listen.count)
        survey_add(survey, FINDING_OBSTACLE, CHECK, NULL, "Use both, or set video.in_passing = no.",
                   "video.in_passing needs squid.requests = icap, and feed.listen.");
    else if (off)
        survey_add(survey, FINDING_OBSTACLE, CHECK, off,
                   "Turn previews on, or set video.in_passing = no.",
                   "without previews, playlists would pass through inkling's service, and fail "
                   "with it.");
    check_retries(survey);
    for (size_t i = 0; i < survey->adapter_count; i++)
        if (survey->adapters[i].point == POINT_RESPMOD)
            survey_add(
                survey, FINDING_WARNING, CHECK, survey->adapters[i].first_rule,
                "If that service need not see playlists, leave their types out of its rules.",
                "Squid runs only the first service that matches, so inkling does not see "
                "in passing the playlists that go to %s.",
                survey->adapters[i].name);
}
