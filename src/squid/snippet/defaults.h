/* Where no rule of a list matches, Squid does the opposite of the last one. So a rule of ours could
 * change what users get by default. */
#ifndef INKLING_SQUID_SNIPPET_DEFAULTS_H
#define INKLING_SQUID_SNIPPET_DEFAULTS_H

#include "squid/survey/survey.h"

/* Call this after our rules in a list that allows by default, and users keep the default that they
 * had. `subject` is the word before "allow" or "deny" in such rules, or NULL. */
void snippet_keep_default(struct buffer *out, const struct survey *survey, const char *list,
                          const char *subject, bool our_last_allows);

#endif
