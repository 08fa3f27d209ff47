/* The prefetch port, and the rules on who may use it and for what. */
#ifndef INKLING_SQUID_SNIPPET_ACCESS_H
#define INKLING_SQUID_SNIPPET_ACCESS_H

#include "squid/survey/survey.h"

/* Defines the ACL inkling_port, which the later sections use. */
void snippet_access(struct buffer *out, const struct survey *survey);

/* Guards that the long-term Squid repeats. The first needs the ACL inkling_read. The second binds
 * the requests that match the ACL `prefetches`. */
void snippet_own_ports(struct buffer *out, const struct survey *survey);
void snippet_private(struct buffer *out, const struct survey *survey, const char *prefetches);

#endif
