/* Writes the file for Squid's conf.d, from a survey that found no obstacle. Every function
 * appends to `out`. */
#ifndef INKLING_SQUID_SNIPPET_SNIPPET_H
#define INKLING_SQUID_SNIPPET_SNIPPET_H

#include "squid/survey/survey.h"

void snippet_write(struct buffer *out, const struct survey *survey);

/* Its sections. The first defines the ACL inkling_port, which the others use. */
void snippet_access(struct buffer *out, const struct survey *survey);
void snippet_transfers(struct buffer *out, const struct survey *survey);
void snippet_adaptation(struct buffer *out, const struct survey *survey);
void snippet_parent(struct buffer *out, const struct survey *survey);

/* Guards that the long-term Squid repeats. The first needs the ACL inkling_read. The second binds
 * the requests that match the ACL `prefetches`. */
void snippet_own_ports(struct buffer *out, const struct survey *survey);
void snippet_private(struct buffer *out, const struct survey *survey, const char *prefetches);

/* The name of a Squid in a farm, and what the front of a CARP array needs. */
void snippet_farm(struct buffer *out, const struct survey *survey);

#endif
