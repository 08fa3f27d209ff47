/* The parts of a survey, a file each. They add findings, and fill in what the snippet needs. */
#ifndef INKLING_SQUID_SURVEY_CHECKS_H
#define INKLING_SQUID_SURVEY_CHECKS_H

#include "squid/survey/findings.h"

/* Whether prefetches get in, and whether the snippet's guards hold. */
void survey_access(struct survey *survey);

/* The operator's ICAP and eCAP services. */
void survey_adaptation(struct survey *survey);

/* Whether Squid keeps what is prefetched. */
void survey_caching(struct survey *survey);

/* Access logs, and what the feed will show. */
void survey_logs(struct survey *survey);

/* Whether video.in_passing can work, and do no harm. It needs the adapters. */
void survey_playlists(struct survey *survey);

/* Peers, pools, links and rewriters: where a prefetch goes otherwise than a user's request. */
void survey_routes(struct survey *survey);

/* A long-term Squid behind this one. */
void survey_tiers(struct survey *survey);

#endif
