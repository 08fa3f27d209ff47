/* video.in_passing. The whole of what inkling sees lies within ICAP's preview, of which Squid keeps
 * a copy. So the answer is always 204, and Squid can do without it. */
#ifndef INKLING_SQUID_SNIPPET_PLAYLISTS_H
#define INKLING_SQUID_SNIPPET_PLAYLISTS_H

#include "squid/survey/survey.h"

void snippet_playlists(struct buffer *out, const struct survey *survey);

#endif
