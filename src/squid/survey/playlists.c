#include "squid/survey/checks.h"

#define CHECK "in_passing"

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
    for (size_t i = 0; i < survey->adapter_count; i++)
        if (survey->adapters[i].point == POINT_RESPMOD)
            survey_add(
                survey, FINDING_WARNING, CHECK, survey->adapters[i].first_rule,
                "If that service need not see playlists, leave their types out of its rules.",
                "Squid runs only the first service that matches, so inkling does not see "
                "in passing the playlists that go to %s.",
                survey->adapters[i].name);
}
